"""The numbers of the wire protocol. docs/protocol.md gives each frame's layout."""

from rainwire_core.compat import const

VERSION = const(1)

# A frame is version, kind, session, sequence, payload and CRC-32; then COBS and a zero byte.
HEADER = const(10)
MAX_PAYLOAD = const(512)
MAX_FRAME = const(526)
MAX_ENCODED = const(530)

# Sessions, sequence numbers and upload offsets count modulo 2**28.
SEQUENCE_MASK = const(0xFFFFFFF)

# From the board, sent once.
STATUS = const(0x01)
GREETING = const(0x02)
CELLS = const(0x03)
READINGS = const(0x04)
FILLER = const(0x05)

# From the board, in order, and sent again until acknowledged.
POINTS = const(0x10)
SNAPSHOT = const(0x11)
OVERRUN = const(0x12)
EVENTS = const(0x13)
TOTALS = const(0x14)

# In checkpoint files, beside SNAPSHOT, EVENTS and TOTALS.
DESCRIPTION = const(0x20)
SEAL = const(0x21)

# On a card, before the parts of a GREETING.
OPENING = const(0x22)

# A card's sector is a mark, the version, its file's key, its own number, data and a CRC-32.
CARD_VERSION = const(1)
SECTOR_DATA = const(12)
SECTOR_DATA_END = const(508)

# From the host.
FETCH = const(0x80)
ATTACH = const(0x81)
ACK = const(0x82)
RESEND = const(0x83)
START = const(0x84)
STOP = const(0x85)
UPLOAD = const(0x86)
LEAVE = const(0x87)
METER = const(0x88)
SET_CLOCK = const(0x89)

# What a board is doing: the first number of a STATUS.
LOGGING = const(1)
STOPPED = const(2)
DELIVERED = const(3)
LOADING = const(4)
FAILED = const(5)
READY = const(6)
PLAYING = const(7)
PLAYED = const(8)
TESTING = const(9)

# Why a playback ends, in a player's STATUS. docs/playback.md gives the player's frames.
END_OF_HISTORY = const(1)
END_ON_COMMAND = const(2)
END_IN_SILENCE = const(3)

# A logger's flags in its STATUS. The first is also in a SEAL.
OFFERED = const(1)
FLASH_FAILED = const(2)

# The kinds of event. The amount of the first two is a date.
TRIP = const(1)
TIME = const(2)
CONVERTER_RESTARTED = const(3)
BAD_FRAMES = const(4)
GAUGE_AT_RAIL = const(5)
GAUGE_STUCK = const(6)
GAUGE_RECOVERED = const(7)
# These are also the card's state in a STATUS, which is 0 on a board with none.
CARD_READY = const(8)
CARD_ABSENT = const(9)
CARD_UNFORMATTED = const(10)
CARD_EXFAT = const(11)
CARD_FULL = const(12)
CARD_FAILING = const(13)
CARD_PULLED = const(14)
# The first of these is only ever a total.
WITHOUT_CARD = const(15)
FLASH_FULL = const(16)

# The clock's state in a STATUS, which is 0 on a board with none.
CLOCK_RUNNING = const(1)
CLOCK_ABSENT = const(2)
CLOCK_STOPPED = const(3)
