"""Finding e-mail addresses, and telephone, bank and card numbers, anywhere in a value.

A pattern finds what might be one, and a library that knows the format judges it. E-mail addresses need no judge: one
that no server would accept, such as ann@corp.local, still names someone.
"""

import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import phonenumbers
from stdnum import iban, luhn

from neo4j_anonimos.guard.number_parsing import as_text

EMAIL, TELEPHONE, BANK, CARD = "an e-mail address", "a telephone number", "a bank account's number", "a card number"
PERSONAL_NUMBER = "a personal number"
# One long number in ten passes a card's checksum by chance. So those with no spaces are weighed against the others.
BARE_CARD, NO_CARD = "bare card", "no card"
SHORTEST = 6

ADDRESS = re.compile(r"[\w+'-](?:@|%40)(?!\dx\.)[\w-]{1,63}(?:\.[\w-]{1,63}){0,8}\.[^\W\d_]{2}")  # Not logo@2x.png.
MANY_DIGITS = re.compile(r"(?:\d[\s()./-]{0,3}){7}")
IBAN = re.compile(r"(?<![^\W_])(?=([A-Za-z]{2}\d\d(?:[ \xa0]?[A-Za-z0-9]){11,31}))")
# Not in a word, a fraction, a date, a hash or a UUID.
START, END = r"(?<![^\W_])(?<!\d[.,:/])(?<![^\W_]-)", r"(?![^\W_]|[.,:/]\d|-[^\W_])"
CARD_DIGITS = re.compile(
    rf"{START}(?=(\d{{4}}([ -])(?:\d{{4}}\2\d{{4}}\2\d{{4}}|\d{{6}}\2\d{{4,5}})|\d{{14,19}}){END})"
)
CARD_ISSUERS = re.compile(r"(?:4\d|5[1-5]|2[2-7]|6[0245]|35)\d{14}(?:\d{3})?|3[47]\d{13}|3[068]\d{12}")
INTERNATIONAL = re.compile(rf"{START}(?:\+|00(?=[1-9]\d{{0,2}}[ (-]))(\d[\d\s()./-]{{6,22}}\d)")
NATIONAL = re.compile(rf"{START}(?:\(?0[1-9]|\(\d\d)(?:(?:\)? ?|[./-])\d){{7,10}}{END}")
NORTH_AMERICAN = re.compile(rf"{START}(?:1[ .-]|001-)?(?:\(\d{{3}}\) ?|\d{{3}}[.-])\d{{3}}[.-]\d{{4}}(?!\d|[.-]\d)")
AMOUNT = re.compile(r"\d+\.\d+(?:\s.*)?")
DATE = re.compile(r"\d\d?([ ./-])\d\d?\1(?:\d\d){1,2}(?:\s\d\d?)?")  # Perhaps with the hour.
# A number with no form of its own is known by the word before it, or by its property's name.
WORDS = {
    TELEPHONE: "phone|telephone|tel|mobile|cell|fax|msisdn|call|whatsapp",
    BANK: "iban|account|acct",
    CARD: "card|pan",
    PERSONAL_NUMBER: "ssn|passport",
}
NAMING = {kind: rf"(?<![a-z])(?:{words})s?(?:[ _.-]?(?:number|num|no|nr))?" for kind, words in WORDS.items()}
NAMED = {
    kind: re.compile(rf"{naming}[\s\"':=#.+(\[-]{{0,6}}\d(?:[ ().-]{{0,2}}\d){{6,}}", re.IGNORECASE)
    for kind, naming in NAMING.items()
}


def words_of(name: str) -> str:
    """mobilePhone and MOBILE_PHONE are both 'mobile phone'."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[a-z]+", spaced.lower()))


def is_named_for_contact(name: str) -> bool:
    return bool(_kind_named(name) or re.search(r"mail( address)?$", words_of(name)))


def _kind_named(name: str) -> str | None:
    words = words_of(name)
    return next((kind for kind in NAMING if re.search(f"{NAMING[kind]}$", words)), None)


class ContactCount:
    """The contact details in one column of copied values."""

    def __init__(self, name: str):
        self._named_for = _kind_named(name)
        self._rows = Counter[str]()

    def add(self, value: Any) -> None:
        if not self._rows.keys() <= {BARE_CARD, NO_CARD}:  # One is enough, and judging a number is slow.
            return
        items = value if isinstance(value, list) else [value]
        for item in items:
            if isinstance(item, float) and not item.is_integer():
                return
            text = as_text(int(item) if isinstance(item, float) else item)
            if len(text) < SHORTEST:
                continue
            self._rows.update(_remembered_details(text) if len(text) < 100 else _details(text))
            if self._named_for and MANY_DIGITS.search(text):
                self._rows[self._named_for] += 1

    @property
    def found(self) -> str | None:
        """One kind that it holds."""
        for kind in (EMAIL, BANK, CARD, TELEPHONE, PERSONAL_NUMBER):
            if self._rows[kind]:
                return kind
        return CARD if self._rows[BARE_CARD] > self._rows[NO_CARD] / 2 else None


def _details(text: str) -> list[str]:
    found = [EMAIL] if ("@" in text or "%40" in text) and ADDRESS.search(text) else []
    if not MANY_DIGITS.search(text):
        return found
    if any(_starts_with_iban(each[1]) for each in IBAN.finditer(text)):
        return [*found, BANK]
    found += _cards(text)
    if _has_telephone_number(text):
        found.append(TELEPHONE)
    named = ((kind, each[0]) for kind, pattern in NAMED.items() for each in pattern.finditer(text))
    return found + [kind for kind, phrase in named if not re.search(r"\d{4}-\d\d-\d\d|\d\.\d\d?$", phrase)]


_remembered_details = lru_cache(4096)(_details)  # Towns, days and categories repeat.


def _starts_with_iban(text: str) -> bool:
    """The words after it look like more of it. In capitals, even one with wrong check digits counts."""
    for word in re.finditer(r"\w+", text):
        number = "".join(text[: word.end()].split())
        if len(number) < 15:
            continue
        if number.isupper():
            number = number[:2] + iban.calc_check_digits(number) + number[4:]
        if iban.is_valid(number, check_country=False):
            return True
    return False


def _cards(text: str) -> Iterator[str]:
    for found in CARD_DIGITS.finditer(text):
        number = re.sub(r"\D", "", found[1])
        separator = found[2]
        if not CARD_ISSUERS.fullmatch(number):
            continue
        if luhn.is_valid(number):
            yield CARD if separator else BARE_CARD
        elif not separator:
            yield NO_CARD


def _has_telephone_number(text: str) -> bool:
    for found in INTERNATIONAL.finditer(text):
        if not AMOUNT.fullmatch(found[1]) and _starts_with_international(found[1]):
            return True
    if any(phonenumbers.is_possible_number_string(each[0], "US") for each in NORTH_AMERICAN.finditer(text)):
        return True
    national = (each[0] for each in NATIONAL.finditer(text))
    return any(_is_national(each) for each in national if not (DATE.fullmatch(each) or AMOUNT.fullmatch(each)))


def _starts_with_international(digits: str) -> bool:
    """Another number may follow it."""
    ends = (group.end() for group in re.finditer(r"\d+", digits))
    return any(
        phonenumbers.is_possible_number_string(f"+{digits[:end]}", phonenumbers.UNKNOWN_REGION)
        for end in ends
        if end > 8
    )


def _is_national(text: str) -> bool:
    """In any country, since nothing says which."""
    for regions in phonenumbers.COUNTRY_CODE_TO_REGION_CODE.values():
        try:
            if phonenumbers.is_valid_number(phonenumbers.parse(text, regions[0])):
                return True
        except phonenumbers.NumberParseException:
            continue
    return False
