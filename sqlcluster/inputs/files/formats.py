"""A file's format, from its first bytes. Its name only says where to look."""

import re
import zipfile
from pathlib import Path
from typing import Literal, NoReturn

from sqlcluster.errors import InputError
from sqlcluster.inputs.files import decoding

Format = Literal["Parquet", "Arrow", "ORC", "NumPy", "workbook", "zip", "JSON", "CSV"]

_ENDINGS: dict[Format, tuple[str, ...]] = {
    "Parquet": (".parquet", ".pq"),
    "Arrow": (".arrow", ".arrows", ".feather", ".ipc"),
    "ORC": (".orc",),
    "NumPy": (".npy",),
    "workbook": (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"),
    "zip": (".zip", ".npz"),
    "JSON": (".json", ".jsonl", ".ndjson"),
    "CSV": (".csv", ".tsv", ".tab", ".psv", ".txt"),
}
_READ: dict[bytes, Format] = {
    b"PAR1": "Parquet",
    b"ARROW1": "Arrow",
    b"FEA1": "Arrow",
    b"\xff\xff\xff\xff": "Arrow",
    b"ORC": "ORC",
    b"\x93NUMPY": "NumPy",
}

_EXPORT = "Export the table as CSV or Parquet."
_PANDAS = "Read it with pandas.%s and pass the DataFrame, or save that as Parquet."
_MAP = "Convert it to a table of coordinates, as with ogr2ogr -f CSV -lco GEOMETRY=AS_XY."
_UNPACK = "Unpack it, and name the file or folder."
_SHEET = "Open it in a spreadsheet, and save it as xlsx or CSV."
# By the pattern of their first bytes: what they are, and what to do.
_BINARY = {
    rb".{8}DUCK": ("a database", "Pass it to connect() (--db), and name a table."),
    rb"SQLite format 3\0.{52}GP": ("a GeoPackage", _MAP),
    rb"SQLite format 3\0": ("a SQLite database", _PANDAS % "read_sql"),
    rb"\x80[\x02-\x05]": ("a Python pickle, which could run code", _PANDAS % "read_pickle"),
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\0": ("a Stata file", _PANDAS % "read_stata"),
    rb"\0{12}\xc2\xea\x81\x60": ("a SAS file", _PANDAS % "read_sas"),
    rb"\$FL[23]": ("an SPSS file", _PANDAS % "read_spss"),
    rb"RD[XA][23]\n|X\n\0\0\0": ("an R data file", "Save it from R with arrow::write_parquet."),
    rb"MATLAB \d": ("a MATLAB file", "Read it with scipy.io.loadmat, and pass the array."),
    rb"\x89HDF": ("an HDF5 file", _PANDAS % "read_hdf"),
    rb"CDF[\x01\x02\x05]": ("a NetCDF file", "Read it with xarray, and pass to_dataframe()."),
    rb"Obj\x01": ("an Avro file", "Read it with polars.read_avro, and pass the DataFrame."),
    rb"PARE": ("an encrypted Parquet file", "Decrypt it first."),
    rb"\0\0\x27\x0a": ("a shapefile", _MAP),
    rb"fgb\x03": ("a FlatGeobuf file", _MAP),
    rb"\x03.[\x01-\x0c][\x01-\x1f]": ("a dBase file", _SHEET),
    rb"\0\x01\0\0Standard (Jet|ACE)": ("an Access database", _EXPORT),
    rb"PGDMP": ("a PostgreSQL dump", "Restore it, and connect() (--db) to that database."),
    rb".{257}ustar": ("a tar archive", _UNPACK),
    rb"7z\xbc\xaf": ("a 7z archive", _UNPACK),
    rb"Rar!": ("a RAR archive", _UNPACK),
    rb"\xff\x06\0\0sNaPpY": ("packed with Snappy", _UNPACK),
    rb"\x89PNG|\xff\xd8\xff|GIF8|II\*\0|MM\0\*": ("an image", "Pass its pixels as an array."),
}
_TEXT = {
    r"%PDF-": ("a PDF document", _EXPORT),
    r"\{\\rtf": ("an RTF document", _EXPORT),
    r"HEADER RECORD\*{7}": ("a SAS transport file", _PANDAS % "read_sas"),
    r"version https://git-lfs": ("only a Git LFS pointer", "Fetch the file with git lfs pull."),
    r"(?i)(%[^\n]*\s+)*@relation\s": ("an ARFF file", "Read it with scipy.io.arff.loadarff."),
    r"(<\?xml[^>]*>\s*)?<(kml|gpx)\b": ("a KML or GPX file", _MAP),
    r"(?s)<\?xml.*?urn:schemas-microsoft-com:office:spreadsheet": ("an XML workbook", _SHEET),
    r"(?i)(<\?xml[^>]*>\s*)?<(!doctype html|html|table)\b": ("a web page", _PANDAS % "read_html"),
    r"<\?xml": ("an XML file", _PANDAS % "read_xml"),
    r'(?s)\{.{0,200}?"type"\s*:\s*"(FeatureCollection|Topology)"': ("a GeoJSON file", _MAP),
}
# By a member of the zip archive that they are.
_ZIPPED = {
    r"word/document.xml|ppt/presentation.xml": ("an Office document", _EXPORT),
    r"Index/Document.iwa": ("a Numbers document", "Export it as xlsx or CSV."),
    r".*\.shp": ("a zipped shapefile", _MAP),
    r"doc.kml": ("a KMZ file", _MAP),
    r".*/data.pkl": ("a PyTorch file", "Load it with torch, and pass the array."),
}


def format_by_name(name: str) -> Format | None:
    name = re.sub(r"\.(gz|zst|zstd|bz2|xz|lz4)$", "", name.lower())
    return next((kind for kind, endings in _ENDINGS.items() if name.endswith(endings)), None)


def _refuse(path: Path, what: str, cure: str) -> NoReturn:
    raise InputError(f"{path.name} is {what}. {cure}")


def format_of(path: Path) -> Format:
    head = decoding.first_bytes(path, 4096)
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        return _zipped(path) if decoding.compression(path) == "none" else "zip"
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        return "workbook"
    # A heading may be PAR1 or ORCID, so a signature counts only among bytes that are no text.
    if re.search(rb"[\0-\x08\x0e-\x19]", head):
        if known := next((kind for mark, kind in _READ.items() if head.startswith(mark)), None):
            return known
        for pattern, words in _BINARY.items():
            if re.match(pattern, head, re.DOTALL):
                _refuse(path, *words)
    text = head.decode(decoding.wide_encoding(head) or "latin-1", "replace").lstrip()
    for start, words in _TEXT.items():
        if re.match(start, text):
            _refuse(path, *words)
    named = format_by_name(path.name)
    if len(re.findall(r"[\0\x02-\x08\x0e-\x19]", text)) > len(text) / 50 + 2:
        raise InputError(f"Cannot read {path.name}: it is neither text nor a known format.")
    body = re.sub(r"^((#|//|```).*\s*)+", "", text)
    is_json = re.match(r'(\[\s*)*\{\s*("[^"]*"\s*:|\})|\[\s*\[', body)
    if is_json or (named == "JSON" and body[:1] in "{[/"):
        return "JSON"
    if named not in (None, "CSV") and not re.search(r"[\r\n].", text):
        raise InputError(f"Cannot read {path.name}: it is {'not ' + named if text else 'empty'}.")
    return "CSV"


def _zipped(path: Path) -> Format:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, OSError, ValueError) as error:
        message = f"{path.name} is not a readable xlsx workbook or zip archive: {error}."
        raise InputError(message) from error
    if {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}.intersection(members):
        return "workbook"
    for pattern, words in _ZIPPED.items():
        if any(re.fullmatch(pattern, member) for member in members):
            _refuse(path, *words)
    return "zip"
