"""Which way of attributing suits a model."""

from battbench.errors import UserError
from battbench.explain.attributor import Attributor
from battbench.explain.controls import Constant, Twins
from battbench.explain.linear import Coefficients
from battbench.explain.shapley import SampledShapley
from battbench.inputs.embedded import Embedded
from battbench.models.estimator import LinearEstimator
from battbench.models.mean import Mean
from battbench.models.protocol import ProtocolMedian
from battbench.training.method import Method


def attributor_for(method: Method) -> type[Attributor]:
    # torch and xgboost are imported only for the models that have loaded them already.
    if method.is_network:
        from battbench.explain.gradients import BackboneGradients, Gradients

        return BackboneGradients if isinstance(method.seen_input, Embedded) else Gradients
    # By `predict`, not by class: a subclass that predicts in its own way is another model.
    if (predict := getattr(method.model, "predict", None)) is None:
        raise UserError(f"{method.name} reads whole records, so it cannot be explained.")
    if predict.__module__ == "battbench.models.xgboost":
        from battbench.explain.trees import TreeShap

        return TreeShap
    exact: dict[object, type[Attributor]] = {
        LinearEstimator.predict: Coefficients,
        Mean.predict: Constant,
        ProtocolMedian.predict: Twins,
    }
    return exact.get(predict, SampledShapley)
