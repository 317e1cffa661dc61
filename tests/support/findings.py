"""Warnings and notes by their codes."""

import re


def codes(findings):
    return [finding.code for finding in findings]


def the(code, findings):
    """The one finding with this code."""
    matching = [finding for finding in findings if finding.code == code]
    assert len(matching) == 1, codes(findings)
    return matching[0]


def changes(finding):
    """The settings that its remedies change."""
    return {path: value for remedy in finding.remedies for path, value in (remedy.changes | remedy.adds).items()}


def numbers_in(text):
    """The figures that a message quotes, however it is worded."""
    return set(re.findall(r"\d+(?:[.,]\d+)*", text))
