"""The words that say what a column holds, in several languages. Each pattern matches whole words of a header."""

import re

from sirdlib.app.reading.spelling import folded

DEATHS = (
    r"deaths?|dead|died|deceased|fatalities|\w*todes\w*|\w*tote|\w*storben\w*|sterbef\w*|deces\w*|deced\w*|dc"
    r"|mort[eis]s?|muert\w+|fallec\w+|defunc\w+|obitos?|overl[ei]\w+|avlidna|zgony|смерт[иеь]й?|умер\w+|\w*(?:死亡|死者|사망)\w*"
)
DERIVED = (
    r"rates?|per|pro|ratio|anteil|share|percent\w*|pct|%|taux|tasa|taxa|cfr|ifr|avg|average|mean|smoothed|rolling"
    r"|\d+k|100000|millions?|capita|\w*率"
)
CUMULATIVE = r"a?c?cum\w*|kum\w*|\w*total\w*|tot|\w*gesamt|running|всего|\w*(?:累计|累計|累積|누적)\w*"
NEW = (
    r"new|daily|weekly|increase|incid\w*|inc|neue?|nouveaux|nuev[oa]s|nuovi|nov[oa]s|diari[oa]s|taglich\w*"
    r"|\w*(?:新增|新規|신규)\w*"
)
COUNT = r"n|no|nb|num|number|of|counts?|values?|anzahl|nombre|covid|covid19|19|reported|per|day|week"
DATE = r"\w*date\w*|\w*datum|day|week|time|jour|fecha|data|dia|tag|дата|日期|日付|날짜"
BOOKKEEPING = r"\w*(?:update|modif|checked|export|download|retriev|extract)\w*|check|as|stand"
REPORTED = (
    r"report\w*|publi\w+|releas\w+|vintage|version|issued?|snapshot|notif\w+|regist\w+|update\w*|\w*stand|melde\w*"
)
OCCURRENCE = r"occur\w*|dod|sterbe\w*"
PROVISIONAL = r"provisional|preliminary|incomplete|vorlaufig\w*|provisoires?|provisionales|provvisori[aeo]?|voorlopige?"
DEATH_RATE = r"delta|ifr|cfr|fatality|deaths?"
PERCENT = r"%|percent\w*|pct|cent"
WEEK_START = r"start\w*|begin\w*|commenc\w*|from"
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


def words(header: str) -> list[str]:
    return re.findall(r"[^\W_]+|%", folded(re.sub(r"(?<=[a-z])(?=[A-Z])|(?i:(deaths?))", r" \1 ", header)))


def has(header: str, pattern: str) -> bool:
    """Whether any word matches. "Deaths per day" is read as "daily deaths", not as a rate."""
    text = re.sub(r"\b(?:per|pro) (?:day|week|tag|woche)\b", "daily", " ".join(words(header)))
    return any(re.fullmatch(pattern, word) for word in text.split())


def only(header: str, *patterns: str) -> bool:
    """Whether every word matches one of the patterns."""
    return all(re.fullmatch("|".join(patterns), word) for word in words(header))
