# ruff: noqa: RUF001
"""The words of surveillance tables, in English, Spanish, French, German and Macedonian."""

import re
import unicodedata
from functools import lru_cache


def fold(text: str) -> str:
    """Without case or accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


_KNOWN: set[str] = set()


def terms(text: str) -> frozenset[str]:
    return frozenset(fold(text).split())


def _set(text: str) -> frozenset[str]:
    """Terms that also count as known words."""
    found = terms(text)
    _KNOWN.update(found)
    return found


DATE = _set(
    "date dates dt fecha fec datum датум дата time period periodo periode zeitraum период timestamp ds "
    "onset meldedatum stichtag erkrankungsbeginn inicio debut start end from to beginning ending"
)
DAY = _set("day dia jour tag ден")
WEEK = _set(
    "week weeks wk epiweek isoweek mmwr semana sem se ew semaine woche kw meldewoche kalenderwoche недела "
    "седмица biweek fortnight semanas semaines nedela"
)
FORTNIGHT = _set("biweek fortnight")
MMWR = _set("mmwr epiweek cdc se ew epidemiologica epidemiologicas epidemiological")
MONTH = _set("month mon mo mes mois monat meldemonat месец mesec")
QUARTER = _set("quarter qtr trimestre quartal квартал")
YEAR = _set("year yr yyyy ano anio annee an jahr meldejahr година год godina")
START = _set(
    "start starting begin beginning commencing from first desde inicio debut du von beginn wochenbeginn од "
    "почеток"
)
END = _set(
    "end ending ended to until through last hasta fin final au bis ende до крај termina terminada terminant "
    "wochenende"
)
ONSET = _set("onset rash symptom symptoms sintomas exantema eruption erkrankungsbeginn почеток")
NOT_EVENT = _set(
    "birth dob nacimiento naissance geburtsdatum раѓање updated update modified extract extracted "
    "actualizacion datenstand published version vaccination vacunacion discharge as"
)

AGE = _set("age ages aged agegroup edad edades etario etaria alter altersgruppe возраст возрасна")
SEX = _set("sex gender sexo genero sexe geschlecht пол")
SEXES = _set(
    "male males female females men women boys girls hombres mujeres masculino femenino hommes femmes "
    "masculin feminin männlich weiblich машки женски"
)
PLACE = _set(
    "location locations place area country countries entity nation state province region district county "
    "municipality city town village jurisdiction territory zone lga ward facility site admin adm geo "
    "organisation organization prov dpto geography orgunit organisationunit iso fips nuts pais estado "
    "entidad provincia departamento municipio distrito lugar localidad ciudad comunidad ccaa canton pays "
    "departement commune ville lieu land bundesland landkreis kreis ort stadt bezirk gemeinde kanton држава "
    "земја општина град регион место opstina spatial"
)
CODE = _set("id code codes uid iso fips nuts pcode abbreviation codigo cod cve clave шифра код")
SERIAL = _set("id uid uuid index no nr num number numero nummer folio row record epid бр број ред")
DESCRIPTOR = _set("type level kind tipo nivel typ description filter")
DISEASE = _set("disease condition topic pathogen enfermedad padecimiento evento maladie krankheit болест")
INDICATOR = _set(
    "indicator indicador indicateur indikator индикатор measure metric variable target outcome series unit "
    "units unidad unite einheit type tipo vaccine"
)
CLASSIFICATION = _set(
    "classification class diagnosis status result confirmed confirmation clasificacion diagnostico "
    "resultado estatus confirmado classement diagnostic statut resultat klassifikation falldefinition "
    "diagnose ergebnis класификација дијагноза статус резултат igm"
)
STRATUM = SEX | _set(
    "vaccination vaccinated vaccine doses vacunacion vacunado vaccinal impfstatus вакцинален origin "
    "importation ethnicity race hospitalised hospitalized hospitalization hospitalisation marital pregnancy"
)
OUTCOME = _set("outcome vital evolucion desenlace egreso issue evolution ausgang исход")

CASES = _set(
    "cases case casos caso cas fälle faelle fall fallzahl fallzahlen erkrankungen случаи случај заболени "
    "notifications infections infected patients casi gevallen cazuri случаев zaboleni slucai "
    "enfermos malades erkrankte neuerkrankungen"
)
MEASLES = _set("measles sarampion sarampo rougeole masern морбили сипаници сипаница morbilli rubeola")
AMOUNT = _set(
    "count counts n number num no value values val observation observed obs freq frequency incidence inc "
    "conteo reported notified numero cantidad valor nombre nb valeur effectif anzahl wert број вредност "
    "пријавени broj aantal reports sick"
)
CONFIRMED = _set(
    "confirmed confirm lab laboratory positive epi linked clinical clinically compatible probable "
    "confirmados confirmado confirmada confirmadas probables positivo laboratorio confirmes confirme "
    "bestätigt bestätigte laborbestätigt потврдени потврден"
)
SUSPECTED = _set(
    "suspect suspects suspected possible pending sospechosos sospechoso verdacht verdachtsfälle сомнителни"
)
RULED_OUT = _set(
    "discarded excluded ruled descartados descartado descartada ecartes ecarte infirme exclu verworfen "
    "ausgeschlossen отфрлени отфрлен"
)
DISCARDED = RULED_OUT | _set("negative not non unconfirmed")
DEATHS = _set(
    "deaths death dead died deceased fatal fatalities muertes muerte defunciones defuncion fallecidos "
    "fallecido fallecio obitos deces decede decedes morts todesfälle todesfaelle todesfall tote verstorben "
    "verstorbene смртни починати починат умрени fallecida decedee почината decessi overleden decese "
    "dcd fallecimientos muertos decesos mort sterbefälle sterbefaelle gestorben gestorbene pocinati umreni"
)
NEW = _set("new daily weekly monthly incident nuevos nouveaux neue neu нови новозаболени")
CUMULATIVE = _set(
    "cumulative cum cumul cumulated accumulated running ytd acumulados acumulado acumuladas acum cumules "
    "cumule kumulativ kumuliert kumulierte kumulative кумулативно кумулативни кумулативен"
)
RATE = _set(
    "% rate rates percent percentage pct proportion share ratio coverage average avg mean median smoothed "
    "max min maximum minimum cfr mcv tasa porcentaje cobertura incidencia taux pourcentage couverture "
    "inzidenz prozent anteil impfquote стапка процент инциденца опфат морбидитет prevalence prevalencia "
    "prävalenz letalidad letalite"
)
ORIGIN = _set("imported import local indigenous autochthonous importados autoctonos importes autochtones")
SUBSET = ORIGIN | _set(
    "vaccinated unvaccinated hospitalised hospitalized hospitalizations admitted admissions icu "
    "hospitalisations severe active recovered previous prior hospitalizados hospitalisiert genesene "
    "recuperados gueris хоспитализирани оздравени"
)
# Words that no place is called by, although they head columns of numbers.
COVARIATES = _set(
    "temperature temp rainfall precipitation humidity contacts visits consultations outbreaks outbreak "
    "complications pneumonia susceptible susceptibles exposed infectious removed quarantined isolated "
    "children adults travel contactos brotes kontakte ausbrüche"
)
NOT_CASES = COVARIATES - {"outbreak", "children", "adults", "travel", "infectious"} | _set(
    "population pop births birth doses tests tested samples specimens lat latitude lon long longitude "
    "weight poblacion nacimientos habitantes naissances bevölkerung einwohner geburten "
    "население жители completeness notes note comment comments remarks source flag "
    "vaccinations impfungen dosis dosen"
)
OTHER_DISEASES = _set(
    "rubella rubeole röteln рубеола mumps parotiditis pertussis malaria influenza flu covid cholera dengue "
    "polio varicella varicela diphtheria tetanus meningitis typhoid scarlet whooping chickenpox hepatitis "
    "tuberculosis smallpox ebola mpox oreillons coqueluche paludisme varicelle paperas keuchhusten windpocken"
)
TOTAL = _set(
    "total totals totales totaux subtotal sum suma somme summe gesamt insgesamt zusammen all both overall "
    "todos todas ambos tous toutes ensemble alle вкупно вкупен сите gesamtzahl"
)
AS_OF = r"as of|as at|through|up to|hasta el|corte al?|jusqu'au|stand|заклучно со"
UNKNOWN = _set(
    "unknown unk missing unspecified undetermined desconocido desconocida ignorado ignorada inconnu "
    "inconnue unbekannt непознато непозната непознат"
)
YES = _set("yes y true si oui ja да")
NO = _set("no n false non nein не")
FILLER = _set(
    "of the by in and for per at de del la le les des du en por par der die im nach на по во и name names "
    "group groups grand general national report reporting notification"
)

_MONTH_NAMES = (
    "january janeiro gennaio enero janvier januar jänner јануари januari",
    "february fevereiro febrero février februar февруари fevruari",
    "march março marzo mars märz maerz mrz март mart",
    "april abril avril април",
    "may maio maggio mayo mai мај maj",
    "june junho giugno junio juin juni јуни",
    "july julho luglio julio juillet juli јули",
    "august agosto août август avgust",
    "september setembro septiembre setiembre septembre септември septemvri",
    "october outubro ottobre octubre octobre oktober октомври oktomvri",
    "november novembro noviembre novembre ноември noemvri",
    "december dezembro diciembre décembre dezember декември dekemvri",
)
MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in _set(names)
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}

ROMAN_MONTHS = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
TIME_WORDS = DATE | DAY | WEEK | MONTH | QUARTER | YEAR
COUNT_WORDS = CASES | MEASLES | AMOUNT | CONFIRMED | SUSPECTED | NEW | CUMULATIVE | TOTAL
MEASURE_WORDS = COUNT_WORDS | DEATHS | RATE | SUBSET | DISCARDED | NOT_CASES | OTHER_DISEASES
KNOWN = frozenset(_KNOWN)


@lru_cache(maxsize=65536)
def words(text: str) -> frozenset[str]:
    """ "RegionCode", "region_code" and "REGIONCODE" all give region and code."""
    if fold(text) in KNOWN:
        return frozenset([fold(text)])
    text = re.sub(r"(?i)\bw/([ec])\b", lambda short: f"week {'end' if short[1] in 'eE' else 'start'}", text)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return frozenset(part for word in re.findall(r"[^\W\d_]+|%", fold(spaced)) for part in _unglue(word))


def _unglue(word: str) -> tuple[str, ...]:
    if word not in KNOWN:
        for cut in range(3, len(word) - 1):
            if word[:cut] in KNOWN and word[cut:] in KNOWN and (len(word) - cut > 2 or word[cut:] == "id"):
                return word[:cut], word[cut:]
        # A German compound is named by its last part.
        if head := re.fullmatch(r"(.{3,})(woche|monat|jahr|datum)", word):
            return head[1], head[2]
    return (word,)


def plain(text: str) -> str:
    """For comparing names as people type them."""
    return " ".join(re.findall(r"[^\W_]+|[%<>+]", fold(text)))


def is_total(label: str) -> bool:
    """ "Total", "All ages" and "Total 2019", but not "All Saints"."""
    found = words(label)
    beside = TOTAL | FILLER | AGE | PLACE | YEAR | CASES | MEASLES | AMOUNT
    plurals = {"sexes", "sexos", "regions", "states", "districts", "years", "months", "weeks", "las", "los"}
    return found in ({"national"}, {"nacional"}, {"nationwide"}, {"world"}, {"global"}) or (
        bool(found & TOTAL) and (found <= beside | plurals or bool(found & {"total", "subtotal", "вкупно"}))
    )


def is_rate(label: str) -> bool:
    per_people = (
        r"(per|por|pour|pro|je|на|/|\bx) ?(100|1[ ,.]?000|10[ ,.]?000|million|mill|capita)|100 ?k\b|"
        r"[^\W\d] ?100[ ,.]?000\b|\binc100"
    )
    return bool(words(label) & RATE or re.search(per_people, fold(label).replace("_", " ")))
