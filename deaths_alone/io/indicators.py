"""Step 3: where one column holds several measures, such as cases and deaths, keep the rows of deaths."""

from deaths_alone.io import spelling, words
from deaths_alone.io.account import Account, Doubt, Remedy
from deaths_alone.io.table import Table
from sirdlib.errors import listed

MOST_LABELS = 200  # a column with more distinct texts is not one of indicators


def _label_columns(table: Table) -> list[int]:
    places = table.headed(words.PLACE, unless=words.INDICATOR)
    return [
        column
        for column in table.columns
        if column not in places
        and 1 < len(table.distinct(column)) <= MOST_LABELS
        and not table.mostly(column, spelling.is_number)
    ]


def _choose_among(table: Table, column: int, labels: list[str], what: str) -> Doubt:
    header = table.headers[column]
    remedies = [Remedy({"where": {header: label}}) for label in labels]
    return Doubt(f"{header!r} tells apart {what}", remedies, "Keep one with --where")


def _require_one_kind_of_period(table: Table, column: int, labels: list[str]) -> None:
    """Some files give the same deaths "By Week" and "By Month"."""
    periods = words.DAY, "daily", words.WEEK, words.WEEKLY, words.MONTH, "monthly", words.YEAR
    kinds = [label for label in labels if words.has(label, "|".join(periods)) and words.only(label, "by", *periods)]
    whole_period = any(words.words(label) == ["by", "total"] for label in labels)
    if len(kinds) > 1 or (kinds and whole_period):
        finest_first = sorted(kinds, key=lambda label: -table.equals(column, label).sum())
        raise _choose_among(table, column, finest_first, "periods of different lengths")


def _labels_of_the_dead(header: str, labels: list[str]) -> list[str] | None:
    """None if the column does not tell who died."""
    if words.asks_if_dead(header) or words.only(header, "mortality"):
        return [label for label in labels if words.has(label, words.YES) or words.says_dead(label)]
    if words.has(header, words.ALIVE) and words.only(header, words.ALIVE, "is|yn|patient"):
        return [label for label in labels if words.has(label, words.NO)]
    dead = [label for label in labels if words.says_dead(label)]
    names_places = words.has(header, words.PLACE) and not dead  # "estado" is a state of either kind
    return dead if words.has(header, words.OUTCOME) and not names_places else None


def _only_the_dead(table: Table, account: Account) -> Table:
    """A line list may be of cases, with a column that tells who died."""
    for column in table.columns:
        header, labels = table.headers[column], list(table.distinct(column))
        if not 1 < len(labels) <= MOST_LABELS or table.holds_dates(column):
            continue
        if words.has(header, words.DEATHS) and table.mostly(column, spelling.is_number):
            continue  # these may be counts, which a later step asks about
        if dead := _labels_of_the_dead(header, labels):
            account.columns.append(f"only the rows whose {header!r} is {' or '.join(map(repr, dead))}")
            table = table.keeping(table.where(column, dead.__contains__))
            understood = "|".join([words.OTHER_MEASURE, words.ALIVE, words.YES, words.NO, words.UNKNOWN])
            if unclear := [
                label for label in labels if label and label not in dead and not words.has(label, understood)
            ]:
                account.warnings.append(f"Rows whose {header!r} is {listed(unclear)} are not counted as deaths.")
        elif dead is not None:
            account.warnings.append(f"Every row is counted as a death, whatever its {header!r}. --where keeps some.")
    return table


def _is_added_over(table: Table, column: int) -> bool:
    """Whether rows that differ in this column go into one count."""
    options = table.options
    names_places = options.location_column is not None and table.named(options.location_column) == column
    return (options.sum or options.line_list) and not names_places


def _warn_if_diseases_are_added(table: Table, column: int, labels: list[str], account: Account) -> None:
    header = table.headers[column]
    if len(labels) > 1 and _is_added_over(table, column) and words.names_several_diseases(header, labels):
        account.warnings.append(f"Deaths are added up over {header!r}: {listed(labels)}. --where keeps one disease.")


def keep_deaths(table: Table, account: Account) -> tuple[Table, str]:
    """Also the words that the rows kept have for their counts, which may say whether they are totals."""
    said = [str(value) for value in table.options.where.values() if words.has(str(value), words.DEATHS)]
    if table.options.line_list:
        table = _only_the_dead(table, account)
    for column in _label_columns(table):
        labels, header = list(filter(None, table.distinct(column))), table.headers[column]
        _require_one_kind_of_period(table, column, labels)
        of_deaths = [label for label in labels if words.has(label, words.DEATHS) and not words.says_derived(label)]
        others = [label for label in labels if label not in of_deaths]
        of_a_disease = [label for label in labels if words.has(label, words.DISEASE)]
        if any(words.says_all_causes(label) for label in labels) or (of_a_disease and words.has(header, words.CAUSE)):
            own = [label for label in of_a_disease or labels if not words.says_all_causes(label)]
            raise _choose_among(table, column, own, "several causes of death")
        _warn_if_diseases_are_added(table, column, labels, account)
        if of_deaths and any(words.has(label, words.OTHER_MEASURE) or words.says_derived(label) for label in others):
            if len(of_deaths) > 1:
                raise _choose_among(table, column, of_deaths, "several counts of deaths")
            account.columns.append(f"only the rows whose {header!r} is {of_deaths[0]!r}")
            table, said = table.keeping(table.equals(column, of_deaths[0])), [*said, of_deaths[0]]
    for column in table.headed(words.INDICATOR):
        labels = list(table.distinct(column))
        if not said and len(labels) == 1 and words.says_derived(labels[0]):  # so that a later step warns of it
            said = labels
    return table, " ".join(said)
