"""Figures as they are written in messages, on pages and in reports."""

import math
import re
from collections.abc import Sequence

_LETTERS = "[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]"
# Its words, and a number that ends it, where more of the sentence follows.
_RIGHT_TO_LEFT_NAME = re.compile(
    rf"{_LETTERS}(?:[\d '\"\u200c\u200d-]*{_LETTERS})*+(?: \d++(?![.,]\d|%| [a-z]))?+(?!$|\u200e)"
)


def percent(share: float, digits: int = 0) -> str:
    """Write a share as a percentage that never rounds to a false 0% or 100%.

    >>> percent(0.823), percent(0.999), percent(0.0004, 1)
    ('82%', '>99%', '<0.1%')
    """
    step = 10.0**-digits
    value = 100 * share
    if 0 < value < step / 2:
        return f"<{step:.{digits}f}%"
    if 100 - step / 2 <= value < 100:
        return f">{100 - step:.{digits}f}%"
    return f"{value:.{digits}f}%"


def power_percent(power: float, digits: int = 0) -> str:
    """Write a power. No study is certain to reject, whatever a finite simulation showed."""
    return percent(min(power, 1 - 1e-12), digits)


def target_percent(target: float) -> str:
    """Write a target power as it was given: 80%, 82.5%, 99.9%."""
    return f"{significant(100 * target, 5)}%"


def power_against(power: float, target: float, digits: int = 0) -> str:
    """Write a power with enough decimals to show on which side of the target it lies.

    >>> power_against(0.785, 0.9), power_against(0.795, 0.8), power_against(0.9962, 0.999)
    ('78%', '79.5%', '99.6%')
    """
    goal, short = round(100 * target, 9), power < target
    for shown in range(digits, max(digits, 2) + 1):
        text = power_percent(power, shown)
        figure = float(text.strip("<>%"))
        if (figure < goal) == short and not (short and text.startswith(">")):
            return text
    return f"{(math.floor if short else math.ceil)(1e4 * power) / 100:.2f}%"


def rate(share: float) -> str:
    """Write a prevalence or a level with three significant digits.

    A share below one in 100,000 is written as geneticists write a level.

    >>> rate(0.05), rate(0.0025), rate(5e-8)
    ('5%', '0.25%', '5e-8')
    """
    if 0 < share < 1e-5:
        return f"{share:.3g}".replace("e-0", "e-")
    return f"{significant(100 * share)}%"


def to_digits(value: float, digits: int) -> float:
    """Round a number to this many significant digits."""
    return float(f"{value:.{digits}g}")


def significant(value: float, digits: int = 3) -> str:
    """Round to significant digits, with no exponent and no trailing zeros."""
    if value == 0:
        return "0"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def ratio(value: float) -> str:
    """Write an odds ratio, with a third decimal where two would hide how far it lies from 1."""
    close = 0 < abs(value - 1) < 0.1 or value < 0.1
    return f"{value:.3f}".removesuffix("0") if close else f"{value:.2f}"


def precise_ratio(value: float) -> str:
    """Write a solved odds ratio finely enough to tell the ends of its interval apart."""
    return f"{value:.3f}" if value < 1.5 else f"{value:.2f}"


def type1_percent(share: float) -> str:
    """Write an observed type I error: 5.5%, or 0.083% when it is that small."""
    return percent(share, 1) if share >= 0.01 else f"{significant(100 * share, 2)}%"


def count(value: float) -> str:
    """Write a number of people or clusters."""
    return f"{value:,.0f}"


def roughly(number: float) -> str:
    """Round an expected number of people as a person would.

    >>> roughly(19_425), roughly(3_075), roughly(847.3), roughly(7.4)
    ('19,400', '3,100', '850', '7')
    """
    return count(to_digits(number, 3 if number >= 10_000 else 2))


def out_of(expected: float, whole: int, everyone: str = "all") -> str:
    """Say how many of `whole` people are expected, to within 2% and never rounded up to them all.

    >>> out_of(83_297, 100_000), out_of(2_962, 3_000), out_of(2_999.8, 3_000)
    ('about 83,000', 'about 2,960', 'all 3,000')
    """
    if round(expected) == whole:
        return f"{everyone} {count(whole)}"
    for digits in (2, 3):
        rough = to_digits(expected, digits)
        if abs(rough - expected) <= 0.02 * expected and rough < whole:
            return f"about {count(rough)}"
    return f"about {count(expected)}"


def in_years(years: float) -> str:
    """Write a number of years, such as "1 year" or "2.5 years"."""
    return f"{significant(years)} year{'' if years == 1 else 's'}"


def counted(value: float, one: str, several: str | None = None) -> str:
    """Write a number with its noun.

    >>> counted(1.2, "case"), counted(1688, "case"), counted(2, "person", "people")
    ('1 case', '1,688 cases', '2 people')
    """
    number = count(value)
    return f"{number} {one if number == '1' else several or one + 's'}"


def currency_prefix(currency: str) -> str:
    """Return what stands before an amount. A currency that ends in a letter is set apart."""
    return f"{currency}\u00a0" if currency[-1:].isalpha() else currency


def money(value: float, currency: str = "$") -> str:
    """Write a cost, in millions or billions when it is that large.

    >>> money(2_500_000, "£"), money(450, "CHF").split()
    ('£2.5 million', ['CHF', '450'])
    """
    prefix = currency_prefix(currency)
    for unit, word in ((1e9, "billion"), (1e6, "million")):
        if abs(value) >= unit:
            return f"{prefix}{significant(value / unit)} {word}"
    return f"{prefix}{value:,.0f}"


def listing(items: Sequence[str], conjunction: str = "and") -> str:
    """Join words as prose: 'a, b and c'."""
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} {conjunction} {items[-1]}"


def in_arms(arms: Sequence[str]) -> str:
    """What each arm of a trial holds, given control first.

    >>> in_arms(["29", "29"]), in_arms(["10", "20"])
    ('29 in each arm', '20 in the intervention arm and 10 in the control arm')
    """
    if len(set(arms)) == 1:
        return f"{arms[0]} in each {'arm' if len(arms) == 2 else f'of {len(arms)} arms'}"
    if len(arms) == 2:
        return f"{arms[1]} in the intervention arm and {arms[0]} in the control arm"
    return f"in arms of {listing(arms)}, the lowest first"


def capitalized(words: str) -> str:
    """Capitalize the first letter. Unlike `str.capitalize`, it leaves "PSUs" and "ICC" alone."""
    return words[:1].upper() + words[1:]


def uncapitalized(label: str) -> str:
    """Lower the first letter of a label, for the middle of a sentence."""
    return label[:1].lower() + label[1:]


def article(noun: str) -> str:
    """Put "a" or "an" before a noun, as in "an odds ratio"."""
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"


def without_keys(message: str) -> str:
    """Remove the keys from a message for a page. A name in quotes is the planner's, and stays.

    >>> without_keys("“A [b]”: raise the Cohort size [cohort_size].")
    '“A [b]”: raise the Cohort size.'
    """
    return re.sub(
        r"(“[^”]*”)| \[(?:[a-z][a-z0-9_.]*|differences\.[^\]]*)\]",
        lambda found: found[1] or "",
        message,
    )


def isolated(text: str) -> str:
    """Put a left-to-right mark after each Arabic or Hebrew name.

    Without it, the figures or the next name in the sentence would be drawn into that name's own
    order. Word shows Unicode's newer isolating marks as boxes.

    >>> isolated("“מחקר 2”, 80%") == "“מחקר 2\\u200e”, 80%"
    True
    """
    return text if text.isascii() else _RIGHT_TO_LEFT_NAME.sub("\\g<0>\u200e", text)
