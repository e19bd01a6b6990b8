"""A Lindblad equation: the [lindblad] table, or the same keys in a step."""

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

import hierarchy as hy
from crosscheck._io.toml import Section
from crosscheck._run.model.wording import Keys, name_text, sites_text, value_text
from crosscheck._run.read.numbers import complex_value
from crosscheck._run.read.scope import OPERATION_FILE_KEYS, Scope, operation_file_wording
from crosscheck._types import Array

BATHS = {"gain": "Gain (L = a†)", "loss": "Loss (L = a)", "dephasing": "Dephasing (L = n)"}
LINDBLAD_KEYS = (*BATHS, "terms")

AsTerm = Callable[[hy.LinearJump], object]
"""Takes an entry that `through` lists. Added to the other rates of its site, it would be lost."""


def read_lindblad(scope: Scope, table: Section) -> hy.Lindblad:
    terms: list[hy.LinearJump | hy.DerivedTerm] = []
    for term in table.sections("terms", []):
        term.only("name", *OPERATION_FILE_KEYS)
        terms += (scope.named(term, each) for each in scope.operation_file(term, hy.DerivedTerm))
    gain, loss, dephasing = (_rates(scope, table, bath, terms.append) for bath in BATHS)
    h, pairing = scope.geometry.h, scope.geometry.pairing
    with table.blame():
        return hy.Lindblad(h, gain, loss, dephasing, pairing=pairing, terms=terms)


def _rates(scope: Scope, table: Section, bath: str, as_term: AsTerm) -> dict[int, float] | Array:
    value = table.get(bath, default=[])
    entries = value if isinstance(value, list) else [value]
    if isinstance(value, dict) and "file" in value:
        rates = scope.model.matrix(table.section(bath).only("file"), "file")
    elif not entries or any(isinstance(entry, dict) for entry in entries):
        return _rates_by_site(scope, table.sections(bath, []), bath, as_term)
    elif any(isinstance(entry, list) for entry in entries):
        rates = _written_matrix(scope, table, bath)
    else:
        rates = scope.numbers.profile(table, bath, scope.geometry.full_shape)
        if rates.min() < 0:
            raise table.error(f"a rate must not be negative; got {rates.min():g}", bath)
    origins, sites = scope.geometry.origins, int(scope.numbers.names["N"])
    if len(rates) != sites:
        raise table.error(f"expected a matrix of {sites} rows; got {len(rates)}", bath)
    # A smaller lattice must not lose the bath altogether.
    strengths = np.abs(rates if rates.ndim == 1 else np.diag(rates))
    if np.ptp(strengths):
        scope.seen.sites.add(int(strengths.argmax()))
    return np.asarray(rates[np.ix_(*[origins] * rates.ndim)])


def _rates_by_site(
    scope: Scope, entries: list[Section], bath: str, as_term: AsTerm
) -> dict[int, float]:
    rates = defaultdict[int, float](float)
    for entry in entries:
        if (rate := scope.numbers.real(entry.only("site", "rate", "name"), "rate")) < 0:
            raise entry.error(f"a rate must not be negative; got {rate:g}", "rate")
        listed = "name" in entry and entry.get("name", str) in scope.through
        if listed and bath == "dephasing":
            raise entry.error(
                "dephasing brings in no particles, so 'through' cannot list it by name. For the "
                "energy that it brings in, list its sites or name its step",
                "name",
            )
        if "name" in entry:
            scope.seen.named.setdefault(entry.get("name"), [])
        for site in scope.sites(entry):
            if listed:
                mode = np.sqrt(rate) * (np.arange(len(scope.geometry.h)) == site)
                annihilate, create = (mode, 0 * mode) if bath == "loss" else (0 * mode, mode)
                as_term(scope.named(entry, hy.LinearJump(annihilate, create)))
            else:
                rates[site] += rate
    return rates


def _written_matrix(scope: Scope, table: Section, key: str) -> Array:
    rows = table.get(key)
    matrix = np.zeros((len(rows), len(rows)), dtype=complex)
    for index, row in enumerate(rows):
        if not isinstance(row, list) or len(row) != len(rows):
            problem = f"each of the {len(rows)} rows of this matrix must hold as many numbers"
            raise table.error(f"{problem}; got {row!r:.60}", key, index)
        with table.blame(key, index):
            matrix[index] = [complex_value(entry, scope.numbers.names) for entry in row]
    return matrix


def bath_wording(table: Keys) -> Iterator[tuple[str, str]]:
    """Each jump, and its strength."""
    for bath, jump in BATHS.items():
        value = table.get(bath, [])
        if isinstance(value, dict):
            yield jump, f"the matrix of rates in {value['file']}"
        elif not isinstance(value, list):
            yield jump, f"the rate {value_text(value)} on every site"
        elif all(isinstance(entry, dict) for entry in value):
            for entry in value:
                where = f"{sites_text(entry['site'])}{name_text(entry)}"
                yield jump, f"the rate {entry['rate']} on {where}"
        else:
            form = "the matrix of rates" if isinstance(value[0], list) else "a rate for each site,"
            yield jump, f"{form} {value_text(value)}"
    for term in table.get("terms", []):
        yield "Further term", operation_file_wording(term) + name_text(term)
