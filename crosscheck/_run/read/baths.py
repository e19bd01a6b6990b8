"""A Lindblad equation: the [lindblad] table, or the same keys in a step."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

import hierarchy as hy
from crosscheck._io.toml import Section
from crosscheck._run.model.wording import Keys, sites_text, value_text
from crosscheck._run.read.numbers import complex_value
from crosscheck._run.read.scope import OPERATION_FILE_KEYS, Scope, operation_file_wording
from crosscheck._types import Array

BATHS = {"gain": "Gain (L = a†)", "loss": "Loss (L = a)", "dephasing": "Dephasing (L = n)"}
LINDBLAD_KEYS = (*BATHS, "terms")


def read_lindblad(scope: Scope, table: Section) -> hy.Lindblad:
    gain, loss, dephasing = (_rates(scope, table, bath) for bath in BATHS)
    terms = [
        scope.operation_file(term.only(*OPERATION_FILE_KEYS), hy.DerivedTerm)
        for term in table.sections("terms", [])
    ]
    h, pairing = scope.geometry.h, scope.geometry.pairing
    with table.blame():
        return hy.Lindblad(h, gain, loss, dephasing, pairing=pairing, terms=terms)


def _rates(scope: Scope, table: Section, bath: str) -> dict[int, float] | Array:
    value = table.get(bath, default=[])
    entries = value if isinstance(value, list) else [value]
    if isinstance(value, dict) and "file" in value:
        rates = scope.model.matrix(table.section(bath).only("file"), "file")
    elif not entries or any(isinstance(entry, dict) for entry in entries):
        return _rates_by_site(scope, table.sections(bath, []))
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


def _rates_by_site(scope: Scope, entries: list[Section]) -> dict[int, float]:
    rates = defaultdict[int, float](float)
    for entry in entries:
        if (rate := scope.numbers.real(entry.only("site", "rate"), "rate")) < 0:
            raise entry.error(f"a rate must not be negative; got {rate:g}", "rate")
        for site in scope.sites(entry):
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
            yield from ((jump, f"the rate {e['rate']} on {sites_text(e['site'])}") for e in value)
        else:
            form = "the matrix of rates" if isinstance(value[0], list) else "a rate for each site,"
            yield jump, f"{form} {value_text(value)}"
    yield from (("Further term", operation_file_wording(term)) for term in table.get("terms", []))
