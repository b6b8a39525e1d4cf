"""Which numbers a workbook's number format shows as percentages."""

from __future__ import annotations

import operator
import re
from collections.abc import Mapping
from dataclasses import dataclass

_BUILT_IN = {9: "0%", 10: "0.00%"}
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![<>=])[^\]]*\]')
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?) *\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}


@dataclass(frozen=True)
class NumberFormat:
    """Up to three sections for numbers. Unless they state conditions of their own, they serve
    positive numbers, negative ones and zero (ECMA-376, part 1, 18.8.31)."""

    sections: tuple[str, ...]

    @classmethod
    def of(cls, code: str) -> NumberFormat:
        sections = _LITERALS.sub("", code).split(";")[:3]
        return cls(tuple(section for section in sections if "@" not in section))

    def is_percentage(self, value: float) -> bool:
        by_sign = [value > 0 or (value == 0 and len(self.sections) < 3), value < 0]
        for k, section in enumerate(self.sections):
            if condition := _CONDITION.search(section):
                applies = _COMPARISONS[condition[1]](value, float(condition[2]))
            else:
                applies = k == len(self.sections) - 1 or by_sign[k]
            if applies:
                return "%" in section
        return False


PERCENTAGE = NumberFormat.of("0%")


def styles_with_percentages(
    formats: list[int], custom: Mapping[int, str]
) -> dict[int, NumberFormat]:
    """Of styles with these number formats, those that show some numbers as percentages."""
    parsed = {number: NumberFormat.of(code) for number, code in {**custom, **_BUILT_IN}.items()}
    telling = {number for number, form in parsed.items() if "%" in "".join(form.sections)}
    return {style: parsed[number] for style, number in enumerate(formats) if number in telling}
