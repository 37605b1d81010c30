"""Which files of a folder are data, and data that are in memory."""

import pytest

from ieml.own_data._notes import Notes
from ieml.own_data._paths import find_files
from tests.own_data.files import feature_table


def create(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(name)


def link(path, target):
    try:
        path.symlink_to(target, target_is_directory=True)
    except OSError:
        pytest.skip("This system does not allow symbolic links.")


def find(data, pattern=None, label=None, **options):
    notes = Notes()
    return find_files(data, pattern, label, notes, **options), " ".join(notes)


def test_linked_folders_are_followed_once(tmp_path):
    create(tmp_path, "data/day1/a.csv", "elsewhere/b.csv")
    link(tmp_path / "data/day2", tmp_path / "elsewhere")
    link(tmp_path / "data/again", tmp_path / "data/day1")
    link(tmp_path / "elsewhere/back", tmp_path / "data")
    link(tmp_path / "data/up", tmp_path)
    link(tmp_path / "data/day3", tmp_path / "unplugged")
    link(tmp_path / "data/itself", tmp_path / "data/itself")
    files, said = find(tmp_path / "data", "{day}/*.csv")
    assert files.names == ["day1/a.csv", "day2/b.csv"]
    assert files.fields == {"day": ["day1", "day2"]}
    assert "already read: 'again', 'up', 'day2/back'" in said
    assert "target is missing: 'day3', 'itself'" in said


@pytest.mark.parametrize("pattern", [None, "*"])
@pytest.mark.parametrize(
    ("data", "companions"),
    [
        ("a.vhdr", ["a.eeg", "a.vmrk"]),
        ("a.set", ["a.fdt"]),
        ("a.hea", ["a.dat", "a.atr"]),
        ("sub-1_emg.edf", ["sub-1_events.tsv", "sub-1_channels.tsv", "sub-1_emg.json", "README"]),
    ],
)
def test_companion_files_are_no_data(tmp_path, data, companions, pattern):
    create(tmp_path, data, *companions)
    assert find(tmp_path, pattern)[0].names == [data]
    assert find(sorted(tmp_path.iterdir()), pattern)[0].names == [data]


def test_a_file_is_no_companion_by_its_suffix_alone(tmp_path):
    create(tmp_path, "a.dat", "b.dat", "rest_events.tsv")
    assert len(find(tmp_path, "*")[0].names) == 3


def test_an_events_file_in_the_folder_is_no_data(tmp_path):
    create(tmp_path, "emg.csv", "labels.csv")
    assert find(tmp_path, "*.csv", events=[tmp_path / "labels.csv"])[0].names == ["emg.csv"]


def test_recordings_with_equal_headers_are_no_copies(tmp_path):
    create(tmp_path, "1/a.eeg", "2/a.eeg")
    for folder in "12":
        (tmp_path / folder / "a.vhdr").write_text("DataFile=a.eeg")
    assert find(tmp_path, "*.vhdr", "annotations")[0].names == ["1/a.vhdr", "2/a.vhdr"]


def test_data_in_memory_take_the_place_of_paths(tmp_path):
    first, second = feature_table(seed=1), feature_table(seed=2)
    files, _ = find(first)
    assert len(files.objects) == 1 and files.objects[0] is first
    files, _ = find(table for table in (first, second))
    assert files.objects[1] is second
    assert (files.paths, files.names) == ([], ["DataFrame 1", "DataFrame 2"])
    with pytest.raises(ValueError, match="DataFrame 1 is given twice"):
        find([first, second, first])
    with pytest.raises(ValueError, match="not both"):
        find([first, tmp_path])


def test_a_recording_that_is_a_folder_counts_as_one_file(tmp_path):
    create(tmp_path, "fist.mff/signal1.bin", "rest.mff/signal1.bin")
    assert find(tmp_path, "{gesture}.mff", "gesture")[0].fields == {"gesture": ["fist", "rest"]}
    assert find(tmp_path / "fist.mff", label="annotations")[0].names == ["fist.mff"]
