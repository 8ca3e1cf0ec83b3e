import bz2
import gzip
import lzma
import zipfile

import osmium
import pandas as pd
import pytest
from osm_scenes import block, layers_in, way, write_extract

import noisemap

TOWN = [way([(0, 0), (100, 0)], highway="primary"), way(block(0, 20), building="house", name="甲")]


@pytest.fixture
def plain(tmp_path):
    return write_extract(tmp_path / "地图.osm", *TOWN)


def read(path):
    folder = path.with_name(f"from {path.name}")
    noisemap.import_osm(path, folder)
    return layers_in(folder)


def zipped(content, path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("map.osm", content)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["bz2", "xz", "zip", "pbf", "pbf.gz"])
def test_compressed_and_unsorted_binary_files(suffix, plain):
    path, content = plain.with_name(f"map.osm.{suffix}"), plain.read_bytes()
    if suffix.startswith("pbf"):  # with a way before some of the nodes, as in the XML
        with osmium.SimpleWriter(plain.with_name("written.osm.pbf")) as writer:
            for found in osmium.FileProcessor(osmium.io.FileBuffer(content, "osm"), osmium.osm.WAY):
                writer.add(found)
            osmium.apply(
                osmium.io.Reader(osmium.io.FileBuffer(content, "osm"), osmium.osm.NODE), writer
            )
        content = plain.with_name("written.osm.pbf").read_bytes()
    if suffix == "zip":
        zipped(content, path)
    else:
        pack = {"bz2": bz2.compress, "xz": lzma.compress, "pbf.gz": gzip.compress, "pbf": bytes}
        path.write_bytes(pack[suffix](content))
    pd.testing.assert_frame_equal(read(path)["buildings"], read(plain)["buildings"])


def test_new_objects_keep_their_ids_and_repeated_ones_their_tags(plain):
    text = plain.read_text("utf-8").replace('<way id="2"', '<way id="-2"')
    plain.write_text(text.replace("</osm>", '<way id="-2"><nd ref="3"/></way></osm>'), "utf-8")
    assert read(plain)["buildings"][["id", "name"]].to_numpy().tolist() == [["way/-2", "甲"]]


@pytest.mark.parametrize(
    ("spoil", "code"),
    [
        (lambda data: data[:-20], "extract-unreadable"),
        (lambda data: gzip.compress(data)[:-20], "extract-unreadable"),
        (lambda data: b"BZh" + data, "extract-unreadable"),
        (lambda data: b"", "extract-unreadable"),
        (lambda data: b"\0\0\0\r\n\tOSMHeader" + data, "extract-unreadable"),
        (
            lambda data: data.replace(
                b"</osm>", b"<remark>runtime error: timed out</remark></osm>"
            ),
            "extract-unreadable",
        ),
        (lambda data: b'{"elements": []}', "extract-is-json"),
    ],
)
def test_broken_files_are_refused(spoil, code, plain):
    plain.write_bytes(spoil(plain.read_bytes()))
    with pytest.raises(noisemap.InputError) as refused:
        read(plain)
    assert refused.value.code == code
