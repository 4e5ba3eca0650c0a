"""The Keio lines in western Tokyo and the Toei Shinjuku Line, to which they run through.

Km posts, passing loops and stopping patterns are those after the revision of September 2015, from
the Chinese Wikipedia. The Toei km posts and all coordinates are approximate.
"""

from dataclasses import dataclass

TRAIN_TYPES = (
    "Local",
    "Rapid",
    "Semi Express",
    "Express",
    "Semi Special Express",
    "Special Express",
)


@dataclass(frozen=True, eq=False)
class Place:
    id: str
    name: str
    km: float
    fastest: int = 0  # the highest rank in TRAIN_TYPES that stops; every lower one does too
    loop: bool = False  # trains can overtake


SHINJUKU = Place("KO01", "Shinjuku", 0.0, 5)
SASAZUKA = Place("KO04", "Sasazuka", 3.6, 4, loop=True)
CHOFU = Place("KO18", "Chofu", 15.5, 5, loop=True)
KITANO = Place("KO33", "Kitano", 36.1, 5, loop=True)

# Each track runs outward, from the west end of the one before.
TOEI = (
    *(
        Place(f"S{21 - at:02d}", name, -km, 5)
        for at, (name, km) in enumerate(
            {
                "Moto-yawata": 23.5,
                "Shinozaki": 20.7,
                "Mizue": 19.2,
                "Ichinoe": 17.5,
                "Funabori": 15.8,
                "Higashi-ojima": 14.1,
                "Ojima": 12.9,
                "Nishi-ojima": 12.2,
                "Sumiyoshi": 11.2,
                "Kikukawa": 10.3,
                "Morishita": 9.5,
                "Hamacho": 8.7,
                "Bakuro-yokoyama": 8.1,
                "Iwamotocho": 7.3,
                "Ogawamachi": 6.5,
                "Jimbocho": 5.6,
                "Kudanshita": 5.0,
                "Ichigaya": 3.7,
                "Akebonobashi": 2.3,
                "Shinjuku-sanchome": 0.8,
            }.items()
        )
    ),
    Place("S01", "Shinjuku", 0.0, 5),
    Place("KO02", "Hatsudai", 1.7, 5),
    Place("KO03", "Hatagaya", 2.7, 5),
    SASAZUKA,
)
TERMINAL = (SHINJUKU, SASAZUKA)
TRUNK = (
    SASAZUKA,
    Place("KO05", "Daitabashi", 4.4),
    Place("KO06", "Meidaimae", 5.2, 5),
    Place("KO07", "Shimo-takaido", 6.1, 1),
    Place("KO08", "Sakurajosui", 7.0, 3, loop=True),
    Place("KO09", "Kami-kitazawa", 7.8),
    Place("KO10", "Hachimanyama", 8.4, 1, loop=True),
    Place("KO11", "Roka-koen", 9.1),
    Place("KO12", "Chitose-karasuyama", 9.9, 4),
    Place("KO13", "Sengawa", 11.5, 2),
    Place("KO14", "Tsutsujigaoka", 12.5, 3, loop=True),
    Place("KO15", "Shibasaki", 13.3),
    Place("KO16", "Kokuryo", 14.2),
    Place("KO17", "Fuda", 14.9),
    CHOFU,
)
MAIN = (
    CHOFU,
    Place("KO19", "Nishi-chofu", 17.0, 1),
    Place("KO20", "Tobitakyu", 17.7, 1),
    Place("KO21", "Musashinodai", 18.8, 1),
    Place("KO22", "Tama-reien", 19.6, 1),
    Place("KO23", "Higashi-fuchu", 20.4, 3),
    Place("KO24", "Fuchu", 21.9, 5, loop=True),
    Place("KO25", "Bubaigawara", 23.1, 5),
    Place("KO26", "Nakagawara", 24.7, 2),
    Place("KO27", "Seiseki-sakuragaoka", 26.3, 5),
    Place("KO28", "Mogusaen", 28.0, 2),
    Place("KO29", "Takahatafudo", 29.7, 5, loop=True),
    Place("KO30", "Minamidaira", 32.1, 2),
    Place("KO31", "Hirayamajoshi-koen", 33.4, 2),
    Place("KO32", "Naganuma", 34.9, 2),
    KITANO,
)
HACHIOJI = (KITANO, Place("KO34", "Keio-hachioji", 37.9, 5))
TAKAO = (
    KITANO,
    Place("KO48", "Keio-katakura", 37.8, 2),
    Place("KO49", "Yamada", 39.3, 2),
    Place("KO50", "Mejirodai", 40.4, 5),
    Place("KO51", "Hazama", 41.9, 2),
    Place("KO52", "Takao", 43.0, 5),
    Place("KO53", "Takaosanguchi", 44.7, 5),
)
SAGAMIHARA = (
    CHOFU,
    Place("KO35", "Keio-tamagawa", 16.7, 2),
    Place("KO36", "Keio-inadazutsumi", 18.0, 5),
    Place("KO37", "Keio-yomiuri-land", 19.4, 2),
    Place("KO38", "Inagi", 21.0, 2),
    Place("KO39", "Wakabadai", 24.3, 2, loop=True),
    Place("KO40", "Keio-nagayama", 26.9, 5),
    Place("KO41", "Keio-tama-center", 29.2, 5, loop=True),
    Place("KO42", "Keio-horinouchi", 31.5, 2),
    Place("KO43", "Minami-osawa", 33.7, 5),
    Place("KO44", "Tamasakai", 35.6, 2),
    Place("KO45", "Hashimoto", 38.1, 5),
)
INOKASHIRA = (
    Place("IN01", "Shibuya", 0.0, 3),
    Place("IN02", "Shinsen", 0.5),
    Place("IN03", "Komaba-todaimae", 1.4),
    Place("IN04", "Ikenoue", 2.4),
    Place("IN05", "Shimo-kitazawa", 3.0, 3),
    Place("IN06", "Shindaita", 3.5),
    Place("IN07", "Higashi-matsubara", 4.0),
    Place("IN08", "Meidaimae", 4.9, 3),
    Place("IN09", "Eifukucho", 6.0, 3, loop=True),
    Place("IN10", "Nishi-eifuku", 6.7),
    Place("IN11", "Hamadayama", 7.5),
    Place("IN12", "Takaido", 8.7),
    Place("IN13", "Fujimigaoka", 9.4),
    Place("IN14", "Kugayama", 10.2, 3),
    Place("IN15", "Mitakadai", 11.2),
    Place("IN16", "Inokashira-koen", 12.1),
    Place("IN17", "Kichijoji", 12.7, 3),
)
TRACKS = (TOEI, TERMINAL, TRUNK, MAIN, HACHIOJI, TAKAO, SAGAMIHARA, INOKASHIRA)

# Platforms of another line in the same station.
STATION_OF = {"S01": "KO01", "IN08": "KO06"}

# Stations in between are placed on straight lines.
COORDINATES = {
    "S21": (35.722, 139.927),
    "S17": (35.684, 139.864),
    "S11": (35.688, 139.798),
    "S06": (35.696, 139.758),
    "S01": (35.689, 139.698),
    "KO01": (35.689, 139.698),
    "KO04": (35.674, 139.667),
    "KO06": (35.668, 139.650),
    "KO12": (35.668, 139.601),
    "KO18": (35.652, 139.544),
    "KO24": (35.672, 139.480),
    "KO27": (35.651, 139.447),
    "KO29": (35.662, 139.413),
    "KO33": (35.644, 139.354),
    "KO34": (35.658, 139.343),
    "KO53": (35.632, 139.270),
    "KO41": (35.625, 139.424),
    "KO45": (35.595, 139.345),
    "IN01": (35.658, 139.699),
    "IN08": (35.668, 139.650),
    "IN17": (35.703, 139.580),
}
