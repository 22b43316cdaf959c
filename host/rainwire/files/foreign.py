"""Files that rainwire knows and does not read: what each is, and what to give instead."""

import re
from collections.abc import Sequence
from pathlib import Path

_EXPORT = "export the channels as CSV"
_UNPACK = "a compressed archive; unpack it first"
_CAN = "decode them with their DBC file, and save the signals as MDF or CSV"
_BLADED = (
    "a Bladed result, whose layout stands in a second file; "
    "export the variables from Bladed as a text table, or convert them with weio"
)
_OPENFAST = "OpenFAST's binary output; set OutFileFmt to 1 or 3, and give the text file, .out"
_MOTEC = "a MoTeC log (.ld); export it from i2 as CSV or MAT"
_HAWC2 = (
    "HAWC2's binary output; set `data_format hawc_ascii` and give that .dat, "
    "or export the channels from Pdap as text"
)

# What each file begins with.
_STARTS = {
    rb"SQLite format 3\0": "an archive, not a recording; `rainwire export` writes one from it",
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel file; save it as .xlsx or CSV",
    rb"TDSh": "only the index of a TDMS file; give the .tdms file",
    rb'"?TOB1"?,': "Campbell's binary table TOB1; convert it to TOA5 with CardConvert",
    rb'"?TOB[23]"?,': "Campbell's card format TOB2 or TOB3; convert it to TOA5 with CardConvert",
    rb"FILE\s+\S.*\.\$\w+\s+ACCESS\s": _BLADED,
    rb"(?s)[\1-\4]\0.{10,}Time {4,}.*\((?:s|sec)\) {3}": _OPENFAST,
    rb"(?s)[\1-\4]\0.{10,}Predictions were generated on": _OPENFAST,
    rb"(?:.*\n){3} *NPTS *=.*DT *=.*\n *\S+ +\S+ +\S": (
        "a PEER ground motion, whose samples run along each line; write one sample to a line"
    ),
    rb"\s*_{20,}\s+Version ID\s*: *HAWC2": (
        "the list of channels of a HAWC2 result; give the .dat beside it, written as hawc_ascii"
    ),
    rb"(?s)@\0{7}..\0\0...\0\0{20}": _MOTEC,
    rb"(?s)LOGG.\0\0\0": f"a Vector BLF log of raw CAN frames; {_CAN}",
    rb"date .*\s+base (?:hex|dec) +timestamps": f"a Vector ASC log of raw CAN frames; {_CAN}",
    rb"\(\d+\.\d+\) \w+ [0-9A-F]+#": f"a candump log of raw CAN frames; {_CAN}",
    rb"\|imc3,": "in imc's format imc3; save it from FAMOS in the format imc2, or as CSV",
    rb"CATMAN TEST FILE": "only catman's description of a test; give the .bin beside it",
    rb"DIAEXTENDED": "the header of a DIAdem data set; save the data from DIAdem as TDMS",
    rb"(?s)<\?xml.*<usi:tdm": "the header of a TDM data set; save the data as TDMS",
    rb"(?s).{8}\x51\xed\xa7\xa0": "a SoMat SIE file; export it from InField as RPC III or text",
    rb"\x89HDF\r\n": f"HDF5 of no layout that rainwire knows; {_EXPORT} or Parquet",
    rb"CDF[\1\2\5]": f"NetCDF; {_EXPORT} or Parquet",
    rb"ARROW1\0": "an Arrow or Feather table; save it as Parquet",
    rb"(?s)RIFF....WAVE": f"a WAV file, which does not hold its scale; {_EXPORT}",
    rb"\x80[\2-\5][\x95c}\]]": "a Python pickle, which is unsafe to load; save it as Parquet",
    rb"%PDF-|\x89PNG|\xff\xd8\xff": "a document or a picture, not a recording",
    rb"BZh\d1AY|\xfd7zXZ\0|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": _UNPACK,
}
# For a binary file whose start tells nothing.
_SUFFIXES = {
    ".outb": _OPENFAST,
    ".ld": _MOTEC,
    ".s3t": "an nCode S3 time series; export it from nCode as RPC III, DAC or CSV",
    ".sif": "a SoMat SIF file; export it from InField as RPC III or text",
    ".xrk": "an AiM log; export it from Race Studio as CSV",
    ".ldsf": "a Simcenter Testlab recording; export it as UFF 58 or RPC III",
    ".bts": "a TurbSim wind field, not a recording of loads",
    ".ods": "an OpenDocument spreadsheet; save it as .xlsx or CSV",
    ".xlsb": "a binary Excel workbook; save it as .xlsx or CSV",
}


def foreign_kind(path: Path, head: bytes, binary: bool) -> str | None:
    """Return what completes "FILE is ...", if the file is of a kind that is not read."""
    # The text form of Bladed's data looks like any table, though its rows are not samples.
    if re.fullmatch(r"\.[$%]\w{2,3}", path.suffix):
        return _BLADED
    for start, what in _STARTS.items():
        if re.match(start, head):
            return what
    if binary and path.suffix.lower() == ".dat" and hawc2_list(path):
        return _HAWC2
    return _SUFFIXES.get(path.suffix.lower()) if binary else None


def foreign_text(lines: Sequence[str]) -> str | None:
    """Do as `foreign_kind` for what shows only once a text has been decoded."""
    if lines and lines[0].lstrip().startswith(("{", "<?xml", "<!", "<html")):
        return "JSON or markup, not a recording"
    # UFF has its own reader, which counts columns. It gets here only if an editor changed it.
    top = [text for line in lines[:60] if (text := line[:200].strip(' \t,;"'))]
    for opening, number, title in zip(top, top[1:], top[2:], strict=False):
        if opening == "-1" and number in ("58", "151", "164") and title.strip("+-.,0123456789eE"):
            return "UFF in another encoding or layout; give the file as it was exported"
    return None


def hawc2_list(path: Path) -> str:
    """Return the list of channels that HAWC2 wrote beside a result, or "" if there is none."""
    for suffix in (".sel", ".SEL"):
        if (beside := path.with_suffix(suffix)).is_file():
            with beside.open(encoding="latin-1") as file:
                text = file.read(1 << 24)
            return text if "HAWC2" in text[:400] else ""
    return ""
