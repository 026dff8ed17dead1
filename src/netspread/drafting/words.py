"""What headers and file names are called in English, German, French, Italian, Spanish, Portuguese and Dutch."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache


@cache
def words_in(text: str) -> tuple[str, ...]:
    """In lower case and without accents. AnzahlFall is two words."""
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()
    plain = "".join(char for char in unicodedata.normalize("NFKD", apart) if not unicodedata.combining(char))
    return tuple(re.findall(r"[^\W\d_]+|\d+|%", plain))


@dataclass(frozen=True)
class Words:
    """`whole` words, and `stems` that count anywhere in a word, as in Meldewoche."""

    whole: str
    stems: str = ""

    def are_in(self, text: str) -> bool:
        return any(map(self._has, words_in(text)))

    def __or__(self, other: "Words") -> "Words":
        return Words(f"{self.whole} {other.whole}", f"{self.stems} {other.stems}")

    def make_up(self, text: str) -> bool:
        return bool(words_in(text)) and all(map(self._has, words_in(text)))

    def _has(self, word: str) -> bool:
        return word in self.whole.split() or any(stem in word for stem in self.stems.split())


TIME = Words("time t period periode periodo date data fecha zeit tiempo temps epoch day tag jour biweek", "datum")
YEAR = Words("year yr annee an anno ano anio jaar season saison temporada epiyear isoyear mmwryear", "jahr")
WEEK = Words("wk kw semaine settimana semana sem se", "week woche")
MONTH = Words("mois mese mes maand", "month monat")
QUARTER = Words("quarter quartal trimestre kwartaal qtr")
DAY = Words("day tag jour giorno dia dag")
START = Words("start starting begin beginning commencing beginn debut inizio inicio")
END = Words("end ending ended ende fin fine")
RELEASE = Words(
    "report reported reporting issue issued version snapshot stand datenstand maj",
    "release publi updat aggiorn actualiz atualiz extract veroffentlich",
)
BIRTH = Words("dob born naissance nascita nacimiento nascimento", "birth geburt geboorte")

UNIT = Words(
    "unit area state county country province provincia provincie canton kanton cantone city town village borough "
    "location place site geo nuts fips ags iso territory jurisdiction prefecture parish ward zone land staat ort "
    "stadt pays ville commune comune comuna departement departamento dep estado pais ccaa uf gemeente farm herd lga",
    "region district distrit kreis bezirk bundesland gemeinde municip postcode",
)
STRATUM = Words("stratum age sex gender sexe sexo sesso eta edad idade agegroup agegrp", "alter geschlecht leeftijd")
AGE = Words("age eta edad idade agegroup agegrp", "alter leeftijd")
IDENTIFIER = Words("id code codice codigo cod key nr no zip plz index row uid objectid fid")
CODE = Words("id code codice codigo cod")
ROW_NUMBER = Words("objectid fid gid ogc index row cartodb")
KIND = Words(
    "target condition illness virus organism agent serotype variable parameter statistic status result ergebnis "
    "resultat resultado resolution res doenca agravo ziekte evento type typ tipo",
    "disease pathogen diagnos indicat indikator metric measure krank seuche erreger maladie malattia enfermedad "
    "classif clasific definition",
)

COUNT = Words(
    "count counts cases case n observed notifications infections incident anzahl fall cas casi casos gevallen aantal "
    "nombre numero number confirmed outbreaks",
    "falle faelle fallzahl",
)
AMOUNT = Words("value values observation obs wert valeur valore valor waarde")
OUTCOME = Words(
    "deaths death dead died tests tested positive positives admissions recovered deces decessi muertes obitos",
    "hospital todes",
)
NO_COUNT = Words(
    "% rate per percent pct ratio share mean avg average rolling smoothed taux tasso tasa taxa active current",
    "incidence incidenza incidencia inzidenz prevalen anteil",
)
RUNNING = Words("cum total totale totali tot ytd gesamt", "cumul kumul")
SUM = Words("total totale totali totaal sum summe gesamt")
DELAY = Words("d w days weeks lag", "delay verzug delai ritardo retraso atraso")
TOTAL = Words(
    "total totals totale totaal all alle overall sum summe both national nationwide world tous ensemble todos tutti",
    "gesamt",
)
DISEASE = Words(
    "flu ili rsv covid measles masern rougeole mumps rubella pertussis dengue malaria cholera polio zika tb hiv "
    "typhoid varicella chickenpox syphilis",
    "influenza virus itis osis fever grippe salmonell",
)
SEX = Words("male female men women mannlich weiblich hommes femmes")
VERDICT = Words("confirmed probable suspected discarded negative positive bestatigt verdacht negativ positiv")
# A header of only these words leaves no doubt that the column counts cases.
PLAIN_COUNT = (
    COUNT
    | AMOUNT
    | RUNNING
    | DISEASE
    | Words(
        "new daily weekly monthly annual reported notified of no nb num de di der neue nouveaux nuovi nuevos novos "
        "confirmados deaths admissions"
    )
)

POPULATION = Words(
    "pop inhabitants residents habitants abitanti habitantes inwoners ewz herds farms cattle denominator",
    "populat popolaz poblac populac einwohner bevolk bevoelk",
)
DENSITY = Words("density dichte densite densita densidad share percent % log")
COORDINATES = {
    "lon": Words("lon long lng longitude longitud longitudine langengrad"),
    "lat": Words("lat latitude latitud latitudine breitengrad"),
    "x": Words("x easting rechtswert"),
    "y": Words("y northing hochwert"),
}

SOURCE = Words("source src from origin orig origine origen origem sender von van home", "herkunft quell wohnort")
TARGET = Words("target to dest dst destination destino destinazione receiver nach naar work", "ziel arbeitsort")
WEIGHT = Words("value weight")
FLOW = Words("trade trips travel mobility passengers animals workers", "flow commut pendl move handel")
NEIGHBOURS = Words("adj nb borders border voisins vicini vecinos buren", "adjacen neighbo nachbar contigu")
DISTANCE = Words("dist km miles minutes afstand", "distan entfernung")

HEADERS = frozenset(
    word
    for kind in (TIME, YEAR, WEEK, MONTH, UNIT, COUNT, POPULATION)
    for word in (*kind.whole.split(), *kind.stems.split())
    if len(word) > 2
)
