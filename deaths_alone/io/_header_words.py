"""The words that say what a column holds, in several languages. Each pattern matches whole words of a header."""

import re

from deaths_alone.io import _parsing as parsing

DEATHS = (
    r"deaths?|dead|died|deceased|fatalities|\w*todes\w*|\w*tote|\w*storben\w*|sterbef\w*|deces\w*|deced\w*|dc"
    r"|mort[eis]s?|muert\w+|fallec\w+|defunc\w+|obitos?|overl[ei]\w+|avlidna|zgony|смерт[иеь]й?|умер\w+|\w*(?:死亡|死者|사망)\w*"
)
RATE = r"rates?|per|pro|ratio|anteil|share|percent\w*|pct|%|taux|tasa|taxa|cfr|ifr|millions?|capita|\w*率"
AVERAGE = r"\w*avg|\w*average[ds]?|means?|median|smooth\w*|moyenne|promedio|(?:\w*durch)?schnitt|mittelwert|\w*平均\w*"
SHORT_AVERAGE = r"(?:[se]?ma|ave?|mittel)"  # only beside a number of days, since "MA" may be Massachusetts
SUM = r"sums?|totals?|last|past|previous|prior|letzten?|weekly|\w*summe"
CUMULATIVE = r"a?c?cum\w*|kum\w*|\w*total\w*|tot|\w*gesamt|running|всего|\w*(?:累计|累計|累積|누적)\w*"
NEW = (
    r"new|daily|weekly|increase|incid\w*|inc|neue?|nouveaux|nuev[oa]s|nuovi|nov[oa]s|diari[oa]s|taglich\w*"
    r"|\w*(?:新增|新規|신규)\w*"
)
COUNT = r"n|no|nb|num|number|of|counts?|values?|anzahl|nombre|covid|covid19|19|reported|per|day|week"
RUNNING = r"a?c?cum\w*|kum\w*|running"  # unlike "total", these cannot mean a sum over ages
WEEKLY = r"weekly|wochentlich\w*|hebdo\w*|semanal\w*"
DISEASE = (
    r"covid\w*|corona\w*|sars\w*|u071|influenza|flu|grippe|pneumonia|rsv|cholera|ebola|measles|plague|smallpox"
    r"|mpox|dengue"
)
CAUSE = r"causes?|disease|todesursache|icd\w*"
GERM = r"pathogens?|virus|diagnosis|erreger"
CASES = r"cases?|confirmed|positives?|falle|faelle|casos|casi|cas|confirmes|positivi"
OTHER_MEASURE = (
    r"cases?|confirmed|positives?|infect\w+|recover\w+|hosp\w*|icu|admissions?|test\w*|vacc\w+|doses|active|alive"
    r"|discharged|survived|resolved|falle|casos|casi|cas|rea|rad|beds|patients"
)
OUTCOME = r"outcome\d?|status|evolucao|evolucion|estado|disposition|condition|mortality"
ALIVE = r"alive|survived|survivor|living"
NO = r"no|n|not|non|false|0|nein|nao"
SEX = r"(?:fe)?males?|(?:wo)?men|mannlich|weiblich|hommes?|femmes?|hombres?|mujer(?:es)?"
UNKNOWN = r"unknown|missing|pending"
DEATH_DATE = rf"{DEATHS}|dod|def"
YES = r"yes|y|true|1|ja|oui|si|sim"
INDICATOR = r"indicators?|metrics?|measures?|variables?|series|outcome"
STRATUM = r"ages?|agegroup|alter\w*|edad|age\d+|sexe?|sexo|gender|geschlecht|race|ethnic\w*|stratum|setting"
NOT_A_COUNT = (
    r"id|uid|index|ages?|sexe?|gender|year|month|zip\w*|postcode|lat\w*|long?|longitude|codes?|place|cause|column"
)
YEAR = r"years?|yr|yyyy|\w*jahr|annee|an|anno|ano|jaar|rok|年"
SEASON = rf"{YEAR}|season|saison|temporada"
MONTH = r"months?|mon|mm|monat|mois|mes|mese|maand|月"
DAY = r"day|dd|tag|jour|dia|giorno|dag|日"
WEEK = r"weeks?|wk|\w*woche|kw|semaine|semana|settimana|(?:epi|iso|year)week"
PERIOD = rf"{WEEK}|{MONTH}|period|yearmonth"
CDC_WEEK = r"mmwr|cdc|(?:mmwr|cdc)week|epi|epiweek|epidemiological"
OF_PART = rf"{CDC_WEEK}|iso|calendar|number|num|no|nr|of|the|month|deaths?|report\w*|date"  # may stand beside "year"
EVERYONE = r"all|totale?s?|both|overall|\w*gesamt|alle|tous|ensemble|tod[oa]s|ambos|tutti|combined|persons|people"
DATE = r"\w*date\w*|\w*datum|day|week|time|jour|fecha|data|dia|tag|дата|日期|日付|날짜"
BOOKKEEPING = r"\w*(?:update|modif|checked|export|download|retriev|extract)\w*|check|as|stand"
REPORTED = (
    r"report\w*|publi\w+|releas\w+|vintage|version|issued?|snapshot|notif\w+|regist\w+|update\w*|\w*stand|melde\w*"
)
ONSET = r"onset|symptoms?|diagnos\w+|confirm\w*|specimen|admission|erkrankung\w*"
OCCURRENCE = r"occur\w*|dod|sterbe\w*"
PROVISIONAL = r"provisional|preliminary|incomplete|vorlaufig\w*|provisoires?|provisionales|provvisori[aeo]?|voorlopige?"
IFR = r"delta|ifr|cfr|fatality|deaths?"
PERCENT = r"%|percent\w*|pct|cent"
WEEK_START = r"start\w*|begin\w*|commenc\w*|from"
WEEK_END = r"end\w*|to|until"
POPULATION = r"pop|popul\w+|popdata\w*|pop\d+|inhabitants|einwohner\w*|bevolkerung|poblacion|popolazione|население|人口"
NOT_POPULATION = r"density|share|percent|per|aged?|over"
SCALED = r"thousands?|millions?|1?000s?|k|m|mn|mio|tsd"
CODE = r"codes?|codice|id|uid|geoid|iso\d?|fips|abbr\w*"
PLACE = (
    r"countr\w+|states?|provinc\w+|regi\w+|count(?:y|ies)|city|town|places?|locations?|areas?|territor\w+|district"
    r"|jurisdiction|entity|admin\d?|geo\w*|dep|departement|department|municip\w+|\w*land|\w*kreis|[ck]anton|pays|pais"
    r"|paese|estado|ccaa|comun\w+|ort|prefecture|nation|name|key|fips|iso\d?|страна|регион|地区|地域|国家|都道府県|지역"
)
TOTAL_ROW = r"(?:grand )?totale?s?|sum|summe|suma|somme|\w*gesamt|итого|合计|合計"


@parsing.cached
def split(header: str) -> list[str]:
    """Return a header's words, folded. It is also split where the case changes, and around "death"."""
    return re.findall(r"[^\W_]+|%", parsing.folded(re.sub(r"(?<=[a-z])(?=[A-Z])|(?i:(deaths?))", r" \1 ", header)))


@parsing.cached
def has(header: str, pattern: str) -> bool:
    """Return whether any word matches. "Deaths per day" is read as "daily deaths", not as a rate."""
    text = re.sub(r"\b(?:per|pro) (?:day|week|month|tag|woche|monat)\b", "daily", " ".join(split(header)))
    return any(re.fullmatch(pattern, word) for word in text.split())


def says_everyone(label: str) -> bool:
    """Return whether a label covers everyone, as "All ages" and "Both sexes" do, and "All other ages" does not."""
    short = parsing.folded(label) in ("t", "_t", "00+", "0+")
    return short or (
        has(label, EVERYONE) and only(label, EVERYONE, STRATUM, r"sexes|genders|groups?|races|etaires|edades")
    )


def asks_if_dead(header: str) -> bool:
    """Return whether a header asks who died, as "Deceased" and "death_yn" do, and "died in hospital" does not."""
    dead = f"{DEATHS}|fatal"
    return has(header, dead) and only(header, dead, DISEASE, "19|yn|is|has|flag|patient")


def says_dead(label: str) -> bool:
    """Return whether a label says that someone died, as "Fatal" does, and "Non-fatal" does not."""
    return has(label, f"{DEATHS}|fatal|expired|away|doa") and not has(label, "no|not|non")


def says_all_causes(text: str) -> bool:
    """Return whether a header or a label speaks of all causes of death."""
    return bool(re.search(r"\b(?:all|any) ?causes?\b|\btoutes causes\b", " ".join(split(text))))


def names_several_diseases(header: str, labels: list[str]) -> bool:
    """Return whether a column tells diseases apart.

    One headed "pathogen" does, or one of "COVID" and "flu"; but not "heart_disease", or kinds of one disease.
    """
    found = {word for label in labels for word in split(label) if re.fullmatch(DISEASE, word)}
    if len({"covid" if re.match("covid|corona|sars|u071", word) else word for word in found}) > 1:
        return True
    of_causes = has(header, f"{CAUSE}|{GERM}") and only(header, CAUSE, GERM, DEATHS, "of|name|underlying")
    return of_causes and not all(has(label, f"{YES}|{NO}|confirmed|probable|suspected") for label in labels)


def says_start(header: str) -> bool:
    """Return whether a header dates periods by their first day, as "week commencing" and "week of" do."""
    return has(header, WEEK_START) or split(header)[-2:] in (["week", "of"], ["month", "of"], ["w", "c"])


@parsing.cached
def _spaced(header: str) -> str:
    """Return the words with a space between letters and digits, as in "ma 7", and without the number in "COVID-19"."""
    return re.sub(r"\bcovid 19\b", "covid", " ".join(re.findall(r"\d+|[^\d ]+", " ".join(split(header)))))


def says_rate(header: str) -> bool:
    """Return whether a header names a rate, as "deaths per million" and "deaths/100k" do."""
    text = _spaced(header)
    return has(text, RATE) or bool(re.search(r"\b(?:\d+ k|100 ?000)\b", text))


def says_average(header: str) -> bool:
    """Return whether a header names an average, as "deaths_7day_avg", "7-day MA" and "deaths_ma7" do."""
    text = _spaced(header)
    phrases = rf"{SHORT_AVERAGE} \d\d?|\d\d? (?:d ?|days? |tage ){SHORT_AVERAGE}|media mo(?:vel|vil|bile)"
    return has(text, AVERAGE) or bool(re.search(rf"\b(?:{phrases})\b", text))


def says_derived(header: str) -> bool:
    """Return whether a header names a rate or an average, and so not a count."""
    return says_rate(header) or says_average(header)


def rolling_days(header: str) -> int | None:
    """Return the window in "deaths in the last 7 days" or "deaths_14d", or None, as for "within 28 days" of a test."""
    if says_average(header):  # which is one day's figure, whatever it was taken over
        return None
    text = " ".join(split(header))
    if re.search(r"\b(?:last|past|previous) week\b|\bseven day", text):
        return 7
    days = r"(?:d|days?|tagen?|jours|dias)\b"
    match = re.search(rf"\b(?:last|past|previous|prior|letzten?|rolling) ?(\d+) ?{days}|(?<!\d)(7|14) ?{days}", text)
    if match and not re.search(r"\bwithin\b", text):
        return int(match[1] or match[2])
    return 7 if has(header, "rolling|moving") else None


def only(header: str, *patterns: str) -> bool:
    """Return whether every word matches one of the patterns."""
    return all(re.fullmatch("|".join(patterns), word) for word in split(header))
