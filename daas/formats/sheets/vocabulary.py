"""The column headers of lines and timetables, in English, Ukrainian, Russian and German."""

from daas.formats.sheets.headers import Clue, Field, folded
from daas.formats.zone_kinds import NEUTRAL, POWER, TUNNEL

_PLACES = "position,chainage,km,location,distance"
_STOPS = (
    "stop,stops,station,stations,stop name,station name,halt,timing point,станція,станция,зупинка,"
    "остановка,назва станції,название станции,роздільний пункт,Bahnhof,Haltestelle,Betriebsstelle"
)
_FROM = "from,start,begin,від,от,з,початок,начало,von"
_TO = "to,end,until,до,кінець,конец,bis"


def _of(ends: str, things: str) -> str:
    """The ends, alone and joined to each of the things in either order."""
    pairs = [(end, thing) for end in ends.split(",") for thing in things.split(",")]
    return ",".join([ends, *(f"{a} {b}" for a, b in pairs), *(f"{b} {a}" for a, b in pairs)])


STOP = Field("stop", _STOPS)
NAME = Field(
    "name",
    "name,names,label,point,назва,название,пункт,Bezeichnung",
    clue=Clue(
        "station stop stn location place halte* gare estaci?n stazione stacja станці* станци* "
        "зупин* останов*",
        but_not="code id no number type time duration dwell код тип время час",
        unless="stop",
    ),
)
KIND = Field("type", "type,kind,feature,element,item,activity,тип,Typ,Art")
_POSITION = (
    f"{_PLACES},,pos,kilometre,kilometer,kilometrage,mileage,milepost,km point,km post,pk,station,"
    "distance from start,cumulative distance,"
    "stop position,stop,at,позиція,позиция,координата,ордината,пікетаж,пикетаж,км,кілометр,"
    "километр,відстань,расстояние,положення,положение,Lage,Kilometrierung"
)
_DISTANCE = "distance,location,відстань,расстояние"  # beside a chainage, these are something else
_NOT_ALONG = "platform transition previous prev next between inter* попередн* предыд* між между"
_NOT_PLANNED = "*[0-9]* actual ist факт* delay platform track"
ARRIVAL = Field(
    "arrival",
    "arrival,arr,arrive,arrives,arrival time,scheduled arrival,прибуття,прибытие,приб,"
    "час прибуття,время прибытия,Ankunft,an,time in",
    "time",
    clue=Clue("arr arriv* sta ankunft* llegada приб*", but_not=_NOT_PLANNED),
)
DEPARTURE = Field(
    "departure",
    "departure,dep,depart,departs,departure time,scheduled departure,відправлення,отправление,"
    "відпр,отпр,час відправлення,время отправления,Abfahrt,ab,time out",
    "time",
    clue=Clue("dep d?part* std abfahrt* partenza salida відпр* отпр*", but_not=_NOT_PLANNED),
)
RUN_TIME = Field(
    "running time",
    "run time,run times,running time,running times,run,travel time,journey time,duration,"
    "час ходу,час руху,время хода,время движения,Fahrzeit",
    "time",
    "time_unit",
    Clue(
        "run running runtime travel section* *fahrzeit перегін* перегон* ход?",
        but_not=f"{_NOT_PLANNED} min*m* cumul* total",
        unless="arrival departure time",
        needs_unit=True,
    ),
    vague="run,duration",
    alone=True,
)

_ORIGIN = Field("from", _of(_FROM, "stop,station") + ",origin")
_DESTINATION = Field("to", _of(_TO, "stop,station") + ",destination,nach")

_TUNNELS = "tunnel,tunnels,тунель,тунелі,тоннель,тоннели,туннель,туннели"
_FACTORS = "factor,drag factor,resistance factor,коефіцієнт,коэффициент,Faktor"
_TUNNEL_FACTORS = (
    "tunnel factor,tunnel factors,tunnel coefficient,tunnel resistance factor,tunnel drag factor,"
    "коефіцієнт тунелю,тунельний коефіцієнт,коэффициент тоннеля,тоннельный коэффициент,Tunnelfaktor"
)

# Where a header or a clue fits two fields, the first has it.
LINE_FIELDS = (
    STOP,
    KIND,
    Field(
        "start",
        _of(_FROM, _PLACES),
        "length",
        "position_unit",
        Clue("start begin* anfang початок начало", "", _NOT_ALONG, "position", needs_unit=True),
        as_text=_ORIGIN,
    ),
    Field(
        "end",
        _of(_TO, _PLACES),
        "length",
        "position_unit",
        Clue("end ende кінець конец", "", _NOT_ALONG, "position", needs_unit=True),
        as_text=_DESTINATION,
    ),
    Field(
        "length",
        "length,section length,довжина,длина,Länge",
        "length",
        "position_unit",
        Clue("length *länge довжина длина", "", _NOT_ALONG, "position end", needs_unit=True),
    ),
    Field(
        "position",
        _POSITION,
        "length",
        "position_unit",
        Clue(
            "chainage position distance stopping s x пікет* пикет* відстань расстояние",
            "km mi",
            f"{_NOT_ALONG} length section haul spacing *abstand перегін* перегон*",
            "start length",
            needs_unit=True,
        ),
        _DISTANCE,
        NAME,
        alone=True,
    ),
    Field(
        "limit",
        "limit,limits,speed limit,speed limits,speed,line speed,max speed,maximum speed,vmax,v,"
        "permitted speed,velocity,обмеження,обмеження швидкості,швидкість,ограничение,"
        "ограничение скорости,скорость,Geschwindigkeit",
        "speed",
        "speed_unit",
        Clue(units="km/h mph", but_not="seen observed"),
    ),
    Field(
        "gradient",
        "gradient,gradients,grade,slope,incline,ухил,уклон,похил,Neigung,Steigung",
        "gradient",
        "gradient_unit",
        Clue(
            "gradient grade slope inclination *neigung pente pendenza ухил уклон",
            "‰",
            "uncertainty",
        ),
    ),
    Field("direction", "gradient direction,slope direction,up/down,rise/fall"),
    Field("elevation", "elevation,altitude,height,висота,высота,відмітка,отметка,Höhe", "length"),
    Field(
        "radius",
        "radius,r,curve,curves,curve radius,радіус,радиус,крива,кривая,Bogenradius",
        "length",
        "radius_unit",
        Clue("radius радіус радиус"),
        vague="curve,curves,крива,кривая",
    ),
    Field(
        NEUTRAL,
        "neutral section,neutral sections,neutral,neutral zone,neutral zones,dead section,"
        "dead sections,phase break,phase breaks,нейтральна вставка,нейтральні вставки,"
        "нейтральная вставка,нейтральные вставки,Schutzstrecke,Schutzstrecken,Trennstelle,"
        "Trennstellen,Phasentrennstelle,Phasentrennstellen",
    ),
    Field(
        POWER,
        "power limit,power limits,max power,maximum power,power cap,обмеження потужності,"
        "ограничение мощности,ограничения мощности,Leistungsgrenze,Leistungsgrenzen,"
        "Leistungsbegrenzung,Leistungsbegrenzungen",
        "power",
        clue=Clue(
            "power потужн* мощн* *leistung*",
            but_not="installed substation* rated transformer *підстанц* *подстанц* unterwerk*",
            needs_unit=True,
        ),
    ),
    Field(TUNNEL, f"{_TUNNEL_FACTORS},{_TUNNELS}", vague=_TUNNELS),
    Field("factor", _FACTORS),
    Field("picket", "пк"),
    Field("balise", "balise,balises,balise id,beacon,баліза,бализа"),
    Field("latitude", "latitude,lat,широта,Breite"),
    Field("longitude", "longitude,lon,lng,long,довгота,долгота"),
    Field("value", "value,значення,значение,Wert"),
    Field("unit", "unit,units,одиниця,единица,Einheit"),
    _ORIGIN,
    _DESTINATION,
    NAME,
    ARRIVAL,  # these three tell a timetable that shares a workbook with its line
    DEPARTURE,
    RUN_TIME,
)

TIMETABLE_FIELDS = (
    STOP,
    KIND,
    Field("stop id", "stop id,station id,stop code,station code,code"),
    _ORIGIN,
    _DESTINATION,
    Field("haul", "haul,section,leg,перегін,перегон"),
    Field("position", _POSITION, "length", "position_unit", vague=_DISTANCE, as_text=NAME),
    Field(
        "trip",
        "trip,trip id,train,train id,train number,train no,service,headcode,рейс,поїзд,поезд,"
        "номер поїзда,номер поезда,Zug,Zugnummer,Fahrt,journey,trip no,№ поїзда,№ поезда,Zug-Nr",
        vague="train,service,journey,поїзд,поезд,Zug",
    ),
    ARRIVAL,
    DEPARTURE,
    RUN_TIME,
    Field("passing time", "pass,passing,passing time,pass time,прохід,проход,Durchfahrt", "time"),
    Field(
        "earliest",
        "earliest,earliest time,earliest pass,earliest passing,earliest passing time,not before,"
        "не раніше,найраніше,не ранее,не раньше,frühestens",
        "time",
    ),
    Field(
        "latest",
        "latest,latest time,latest pass,latest passing,latest passing time,not after,"
        "не пізніше,найпізніше,не позднее,не позже,spätestens",
        "time",
    ),
    Field("time", "time,час,время,Zeit", "time", "time_unit"),
    Field("dwell", "dwell,dwell time,stop time,стоянка,Haltezeit", "time", "time_unit"),
    Field("date", "date,day,service date,дата,Datum"),
    Field("time zone", "time zone,tz,часовий пояс,часовой пояс,Zeitzone"),
    NAME,
)

# What a cell of the column "type" may say of a timetable's row, and of a stop.
PASSING = frozenset(
    map(folded, ["pass", "passing", "passing point", "p", "прохід", "проход", "Durchfahrt"])
)
STOPPING = (STOP.spellings - {"timingpoint"}) | {"call", "s", "terminus", "origin", "destination"}
NO_CALL = ("|", "↓", "…", "...")  # as printed timetables mark a stop that a train runs through


def _words(words: str) -> frozenset[str]:
    return frozenset(map(folded, words.split(",")))


# What a cell may say of a neutral section, a power limit or a tunnel.
ZONE_BEGINS = _words("yes,y,true,1,x,start,begin,так,початок,да,начало,ja,wahr,Anfang,Beginn")
ZONE_ENDS = _words(
    "no,n,false,end,none,no limit,unlimited,open,ні,немає,кінець,нет,конец,nein,falsch,keine,Ende"
)
TUNNEL_FACTORS = _words(f"{_TUNNEL_FACTORS},{_FACTORS}")
NO_UNIT = ("", "-", "–", "1", "x", "×", "factor")
