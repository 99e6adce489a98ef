"""The head of a page that compares designs."""

from cohortpower_app.display import text


class Lead:
    """The page's headline, which is a draft until it is settled, and its context line."""

    def __init__(self) -> None:
        self._headline, self._context = text.LiveElement(), text.LiveElement()

    def context(self, line: str) -> None:
        self._context.show(text.context_words, line)

    def say(self, sentence: str, *, settled: bool) -> None:
        self._headline.show(text.headline if settled else text.draft_headline, sentence)
