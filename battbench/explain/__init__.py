"""Why a fitted model predicts the life it does, in cycles and on physical axes."""
