"""Made-up files in the binary formats of instruments, written from the formats' descriptions."""

import struct

import numpy as np


def _counted(text, code="h"):
    return struct.pack(f"<{code}", len(text)) + text.encode("cp1252")


def catman_bytes(channels, precision=0, rows=None):
    """Each channel is a name, a unit, a step in ms, and values or else texts of eight bytes."""
    headers, data = b"", b""
    for place, (name, unit, step, values) in enumerate(channels):
        is_text = isinstance(values, bytes)
        count = len(values) // 8 if is_text else len(values)
        extended = struct.pack("<dd", 0, step).ljust(140, b"\0") + bytes([precision]) + b" " * 7
        headers += struct.pack("<hi", place, rows or count)
        headers += _counted(name) + _counted(unit) + _counted("a comment")
        headers += struct.pack("<hhdi", is_text, 8, 0, len(extended)) + extended
        headers += struct.pack("<3B2dh", 0, 0, 2, 1, 1, 0) + _counted("") + _counted("probe", "i")
        if is_text:
            data += values
        elif precision < 2:
            data += values.astype(("<f8", "<f4")[precision]).tobytes()
        elif count:
            low, high = values.min(), values.max()
            steps = np.round((values - low) / (high - low) * 32767)
            data += struct.pack("<dd", low, high) + steps.astype("<i2").tobytes()

    def top(offset):
        texts = _counted("") + _counted(f"{offset + len(data):9}") + _counted(" ") * 31
        sizes = struct.pack("<hi", len(channels), 0) + bytes(4 * len(channels) + 4)
        return struct.pack("<hi", 5012, offset) + texts + sizes

    return top(len(top(0)) + len(headers)) + headers + data


def dac_bytes(values, order="<", kind=1, x_unit=b"seconds", rows=None, rate=204.8):
    head = bytearray(512)
    struct.pack_into(f"{order}4f", head, 0, rows or len(values), rate, 2, 1 / rate)
    struct.pack_into(f"{order}ihh", head, 124, rows or len(values), kind, 3 if order == "<" else 12)
    struct.pack_into(f"{order}h", head, 190, 2)
    head[356:380], head[432:448] = b"wheel".ljust(24), b"N".ljust(16)
    head[448:464] = x_unit.ljust(16)
    return bytes(head) + np.asarray(values, f"{order}f4").tobytes()


def _key(name, body):
    body = body if isinstance(body, bytes) else body.encode("cp1252")
    return b"|%s,1,%d,%s;\r\n" % (name.encode(), len(body), body)


def imc_field(number, names, unit, *, type, size, at=0, first=0, gap=0, skip=0, scale=None, **more):
    """The keys of a component whose buffer has `size` bytes from `at` on."""
    width = {4: 2, 7: 4, 8: 8, 11: 2, 13: 6}[type]
    keys = b""
    if not more.get("abscissa"):
        form = more.get("form", 1)
        keys += _key("CG", f"{min(form, 2)},{form},1")
        keys += _key("CD", f"{more.get('step', '2E-2,1,1,s')},0,0,0")
    keys += _key("CC", f"{1 + bool(more.get('abscissa'))},{1 + (type == 11)}")
    keys += _key("CP", f"{number},{width},{type},{8 * width},0,{skip},1,{gap}")
    keys += _key("Cb", f"1,0,{number},1,{at},{size},{first},{size},1,0,0,")
    factor, offset = scale or (0, 0)
    keys += _key("CR", f"{int(bool(scale))},{factor},{offset},1,{len(unit)},{unit}")
    for bit, name in ({0: names} if isinstance(names, str) else names).items():
        keys += _key("CN", f"0,0,{bit},{len(name)},{name},0,")
    return keys


def imc_bytes(fields, data):
    return b"|CF,2,1,1;" + _key("CK", "1,1") + b"".join(fields) + _key("CS", b"1," + data)


def uff_text(name, unit, rows, body, step=0.01, label=""):
    lines = [
        "    -1",
        f"    58{label}",
        name,
        *["NONE"] * 4,
        f"{1:5}{0:10}{0:5}{0:10} {'NONE':10}{0:10}{0:4} {'NONE':10}{0:10}{0:4}",
        f"{2:10}{rows:10}{1:10}{0:13.5E}{step:13.5E}{0:13.5E}",
        *(
            f"{code:10}{0:5}{0:5}{0:5} {'NONE':20} {text:20}"
            for code, text in ((17, "s"), (0, unit), (0, "NONE"), (0, "NONE"))
        ),
    ]
    return "\n".join(lines) + f"\n{body}    -1\n"


def rpc3_bytes(values, **changes):
    """One channel of 16-bit samples, in frames and groups of four."""
    keys = {"FORMAT": "BINARY", "NUM_HEADER_BLOCKS": 4, "NUM_PARAMS": 0, "CHANNELS": 1}
    keys |= {"DELTA_T": 0.01, "PTS_PER_FRAME": 4, "PTS_PER_GROUP": 4, "FRAMES": 1}
    keys |= {"DESC.CHAN_1": "load", "SCALE.CHAN_1": 1} | changes
    keys["NUM_PARAMS"] = keys["NUM_PARAMS"] or len(keys)
    records = (key.ljust(32, "\0") + str(value).ljust(96, "\0") for key, value in keys.items())
    return "".join(records).encode().ljust(2048, b"\0") + np.asarray(values, "<i2").tobytes()
