"""What fisheries call their columns, in the main ICES languages and in the EFLALO layout.

Patterns match a whole name without its case, accents and punctuation.
"""

import re

import pandas as pd

from ..reading.cells import header_key, without_accents

_ID = "(id|no|nr|num|number|code|key|ref|name)?"
_ENDS = "(start|begin|shoot|set|mid|cen(tre|ter)?|best|mean|avg|dec|haul|1)?"

# For each role, patterns from the surest down.
ROLE_NAMES = {
    "departure_date": ("ftddat|dep(art(ure)?)?date|date(of)?depart(ure)?|(date)?sail(ed|date)",),
    "departure_time": ("ftdtime|dep(art(ure)?)?time|sail(ing)?time",),
    "return_date": ("ftldat|(ret(urn)?|arr(ival)?|land(ing)?)date|date(landed|retour|return)",),
    "return_time": ("ftltime|(ret(urn)?|arr(ival)?|land(ing)?)time",),
    "year": (
        "year|yr|yy|yyyy|annee|an|ano|anio|anno|jahr|jaar|aar|ar|rok|vuosi",
        "f(ish(ing)?)?(year|yr)|(catch|land(ing)?|survey|trip|cal(endar)?|op)(year|yr)|yearf?c?"
        "|(ano|annee|jahr|jaar)(arr|cap|pesca|peche|fang).*|fang(st)?(jahr|aa?r)",
        "(fishing)?season|saison|seizoen|sesong|temporada|campagne",
    ),
    "date": (
        "date|datum|fecha|dato|data|lecdat",
        "(catch|fish(ing)?|haul|set|tow|shot|op|sample|survey|trip|start|fangst|fang)(date|dat[ou]m?)"
        "|date(time|fished|set|peche|capture)|fecha(lance|captura|pesca)",
    ),
    "month": (
        "month|mon|mm|mo|mth|mois|mes|monat|maand|maned|maaned|manad|miesiac",
        "(catch|land(ing)?|trip|set|op|f)month|monthf|mes(arr|cap|pesca).*",
    ),
    "day": ("day|dd|jour|dia|tag|dag",),
    "quarter": ("quarter|qtr|trimestre|quartal|kwartaal|kvartal",),
    "vessel": (
        "vessel|veref|cfr",
        "(vessel|vess?|ship|boat|navire|bateau|barco|buque|embarc(acion|acao)?|navio|schiff|schip"
        f"|vaartuig|fart[oø][yj]|fartyg|skip|statek){_ID}|(id|cod|code|nom)(vessel|navire|barco|buque)",
    ),
    "trip": (f"(trip|maree|marea|viagem|reise|reis|togt){_ID}|ftref",),
    "rectangle": ("lerect|(ices|stat)?(rect(angle)?|square|rec)(ices|code)?",),
    "area": (
        "area|lediv",
        "(ices|nafo|sub|stat|fishing|fao)?(division|div|area|zone)(code|id)?|zona|gebie[td]|omra+de",
        "region|stratum|strata",
    ),
    "metier": ("metier|lemet(level6)?", ".*metier.*|lemet.*"),
    "lat": ("lat|latitude?|breite|breedte|bredde", f"leslat|{_ENDS}lat(itude)?{_ENDS}(dd|deg)?"),
    "lon": (
        "lon|long|lng|longitude?",
        f"leslon|{_ENDS}(lon|long|longitude){_ENDS}(dd|deg)?",
    ),
    "total_catch": ("totalcatch|catchtotal|lekgtot(al)?",),
}

_COUNT = "(n|no|nr|nb|num|number(of)?|nombre|numero|antall?|aantal|tot(al)?)?"
_GEAR = (
    "(hooks|pots|traps|creels|nets|hamecons|anzuelos|anzois|haken|kroker|kroge|casiers|nasas"
    "|teiner|tejner|reusen|fuiken)"
)
_WORK = "(fish(ing|ed)?|trawl(ing|ed)?|tow(ing|ed)?|haul|soak(ing)?|search(ing)?|dive|sea|set)"
_UNIT = "(h|hr|hrs|hours?|min|mins|minutes|days?|km2?|ha|m2|nmi?2?)"
_WEIGHT = "(kgs?|kilos?|tonnes?|tons|toneladas|lbs?|pounds)"
_COMMON_SPECIES = (
    "cod|had|haddock|whg|whiting|ple|plaice|sol|sole|hke|hake|pok|saithe|nep|her|herring|mac"
    "|mackerel|swo|bet|yft|alb|skj|gadus morhua"
)
# Names that leave no doubt, and names that only make a column worth a look.
AMOUNT_NAMES = {
    "effort": (
        "(fishing|nominal|total)?(effort|esfuerzo|esforco|aufwand|inspanning|in[nd]sats).*"
        f"|{_COUNT}{_GEAR}{_COUNT}(set|hauled|lifted|fished)?"
        "|(hook|pot|trap)(nr|count|lifts|hauls|pulls)|lifts"
        f"|({_WORK}|boat|vessel|angler)?(hours|hrs|days){_WORK}?|{_WORK}minutes"
        f"|{_WORK}(time|dur(ation)?){_UNIT}?|soak{_UNIT}?"
        f"|(duration|duree|duracion|duracao|dauer|duur|varighe[dt]){_UNIT}?"
        "|days(atsea|absent)|das|(kw|hp|gt)(fishing)?(days?|hours?)"
        f"|(sweptarea|areaswept|areabarrida|surfacebalayee){_UNIT}?"
        "|(heures|horas|jours|dias)(de)?(peche|pesca|mer|mar|arrastre)?|tempsdepeche"
        "|(fang|schlepp|see|vis|zee|hav|fiske|tra+l)(stunden|tage|uren|dagen|dage|dager|timer|tid)"
        "|stunden|timer|timmar",
        ".*(eff|hook|hour|hrs|days|dur|soak|swept|pots|traps|sets|hauls|tows|shots|lances|dist).*"
        "|(tow|haul|net)length.*|.*areakm2",
    ),
    "catch": (
        "(total|retained|landed)?(catch|landing|captur|fangst|fang|vangst|anlandung|aanvoer"
        f"|desembar|debarque|polow).*|.*(catch|{_WEIGHT})|(kgs?|lekg).*"
        f"|(live|landed|green|round|gutted|whole|total|retained|fish|{_COMMON_SPECIES})*weight"
        "|(live|landed|green|round|total)?(wt|wgt|poids|peso|gewicht|rundvekt|vekt|v[aæ]e?gt)",
        ".*(catch|weight|wt|biomass|count|number|kept|caught|harvest|quantit|amount|menge).*|n|num",
    ),
    "cpue": (
        "(nominal|nom|raw)?([cln]pue|wpue|densit[ye]|densidad|catchrate).*|.*[cl]pue"
        f"|.*{_WEIGHT}(per)?(km2|ha|h|hr|hour|day)",
        ".*(pue|dens|rate).*",
    ),
}
SPECIES_WEIGHT = "lekg(?!tot)[a-z]{3}"
COVARIATE = ".*(depth|prof|tiefe|dybde|diepte|temp|sst|salin|mesh|speed|tonnage|moon|wind).*"
ENGINE_POWER = "(ve|engine|power)?kw|(engine|vessel)power"

_NO_AMOUNT = (
    "id|code|key|ref|type|class|cat|category|flag|unit|units|name|index|row|year|month|date|zone"
    "|lat|latitude|lon|long|longitude|x|y|utm|easting|northing|depth|temp|sst|size|mesh|gear"
    "|price|value|euro?|log|ln|sd|se|cv|mean|avg|scaled|prop|pct|percent|start|end|quota|tonnage"
)
_NO_AMOUNT_NAME = r"(log|ln).+|.*(lat|lon|long)(itude|deg|min|\d)|season|fleet"
_NOT_ITSELF = {
    "effort": "no|nr|num|number|per|between|since|of",
    "catch": "no|nr|per|rate|ratio|km2?|ha|hr|hour|[a-z]pue|by|bycatch|discards?|vessel|gross|stat"
    "|sampl(e|ing)|ind|individual|length|bait|fuel|ice|carbon",
    "cpue": "se|std|standardi[sz]ed",
}
_SPECIES_COLUMN = (
    "(fao|common|sci(entific)?|latin|cod|code)?(species|spp?|spec|taxon|espece|especie|art|arter"
    f"|fiskeart|fischart|soort|vissoort|gatunek){_ID}|(common|sci(entific)?|latin)name|fao(code)?|lespe"
)


def is_called(name: str, pattern: str) -> bool:
    return re.fullmatch(pattern, header_key(name)) is not None


def cannot_be(name: str, role: str) -> bool:
    """Whether a word in the name marks a code, a coordinate, a price or a transformed value."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).replace("/", " per ")
    words = re.findall(r"[^\W_]+", without_accents(parted))
    if any(re.fullmatch(_NO_AMOUNT, word) for word in words) or is_called(name, _NO_AMOUNT_NAME):
        return True
    # "no_hooks" counts hooks, where "effort_no" numbers the rows.
    if role == "effort" and re.search(f"{_GEAR}|days|hours", header_key(name)):
        return any(word in ("per", "between", "since") for word in words)
    is_rate = role != "cpue" and is_called(name, ".*(pue|bycatch).*")
    return is_rate or any(re.fullmatch(_NOT_ITSELF[role], word) for word in words)


def holds_species(name: str, texts: pd.Series) -> bool:
    """Whether a column lists the species caught. A column of target species does not."""
    if is_called(name, _SPECIES_COLUMN):
        return True
    if len(texts) > 2_000 or is_called(name, ".*(target|cible|objetivo|metier).*"):
        return False
    return texts.str.casefold().str.fullmatch(_COMMON_SPECIES).sum() > 1
