"""The words of a place log, in English, Vietnamese and Russian. Case, accents and units do not matter."""

from bandwarden.survey_results import Signal
from bandwarden.tables.coordinates import AXIS_HEADINGS

HEADINGS = {
    "zone": ("zone", "small zone", "vùng", "vùng nhỏ", "vùng đo", "khu vực", "зона", "малая зона"),
    "place": ("place", "point", "điểm", "điểm đo", "điểm thu", "vị trí", "место", "место приема", "точка"),
    "signal": ("signal", "tín hiệu", "сигнал"),
    "time": ("time", "date and time", "datetime", "timestamp", "thời gian", "giờ", "время", "дата и время"),
    "date": ("date", "ngày", "дата"),
    "latitude": AXIS_HEADINGS["latitude"],
    "longitude": AXIS_HEADINGS["longitude"],
    "altitude": (
        "altitude", "elevation", "độ cao", "cao độ", "độ cao so với mực nước biển", "высота над уровнем моря",
        "абсолютная высота", "высота места", "altitude asl", "altitude amsl", "altitude msl",
    ),
    "height": (
        "height", "antenna height", "chiều cao", "chiều cao anten", "chiều cao ăng ten", "độ cao anten",
        "độ cao ăng ten", "высота антенны", "высота", "height agl", "antenna height agl",
    ),
    "compass": ("compass", "magnetic azimuth", "la bàn", "phương vị từ", "компас", "магнитный азимут"),
    "true azimuth": ("true azimuth", "phương vị thực", "истинный азимут"),
    "wanted transmitter": (
        "wanted transmitter", "transmitter", "máy phát mong muốn", "máy phát", "полезный передатчик", "передатчик",
    ),
    "file": ("file", "files", "sweeps", "tệp", "tệp tin", "tập tin", "файл", "файлы"),
    "roof": ("roof", "on roof", "mái", "mái nhà", "крыша", "на крыше"),
    "interference": ("interference", "nhiễu", "can nhiễu", "помеха", "помехи"),
    "line of sight": ("line of sight", "los", "tầm nhìn thẳng", "прямая видимость"),
    "tall buildings": ("tall buildings", "buildings", "nhà cao tầng", "высокие здания", "высокие строения"),
    "forest": ("forest", "rừng", "лес"),
    "edge distance": ("edge distance", "khoảng cách tới mép", "расстояние до края"),
    "clearance": ("clearance", "khoảng hở", "просвет"),
    "agreed point": ("agreed point", "agreed", "điểm thỏa thuận", "согласованная точка"),
    "remark": ("remark", "remarks", "note", "notes", "comment", "ghi chú", "примечание", "примечания"),
}  # fmt: skip

# These do not say whether they are magnetic or true.
UNCLEAR_AZIMUTH_HEADINGS = ("azimuth", "bearing", "phương vị", "góc phương vị", "азимут")

SIGNAL_WORDS: dict[Signal, tuple[str, ...]] = {
    "wanted": ("wanted", "mong muốn", "hữu ích", "có ích", "полезный"),
    "interferer": ("interferer", "interfering", "interference", "unwanted", "nhiễu", "can nhiễu", "мешающий", "помеха"),
}
YES_WORDS = ("yes", "y", "true", "1", "x", "on", "có", "bật", "да", "есть", "вкл", "включен", "истина")
NO_WORDS = ("no", "n", "false", "0", "off", "không", "tắt", "нет", "выкл", "выключен", "откл", "отключен", "ложь")
