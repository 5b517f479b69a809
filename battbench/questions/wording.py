"""How a figure is worded, in the summary's sentences and in tables alike."""


def never_all_or_none(percent: str) -> str:
    """An estimated share is not certain, whatever it rounds to."""
    return {"100%": ">99%", "0%": "<1%"}.get(percent, percent)
