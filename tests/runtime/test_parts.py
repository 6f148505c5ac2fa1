import numpy as np
import pyarrow.parquet as pq
import pytest

import pine


class Halves(pine.Subtask):
    """Maps each even vertex to its half: as a number, or as a vertex."""

    as_ids = pine.Argument(bool, False)
    fail = pine.Argument(bool, False)

    def assemble(self):
        assert not (self.fail and self.fragment.worker == 2)
        order = self.fragment.order
        return self.per_vertex(np.where(order % 2, -1, order // 2), missing=-1, as_ids=self.as_ids)


def rows(path):
    table = pq.read_table(path).to_pydict()
    assert len(set(table["id"])) == len(table["id"])
    return dict(zip(table["id"], table["value"], strict=True))


@pytest.mark.parametrize("kind", [int, str])
def test_each_worker_writes_its_own_vertices(three, tmp_path, kind):
    expected = {str(vertex): None if vertex % 2 else kind(vertex // 2) for vertex in range(12)}
    files = three.write_parts(tmp_path / "new" / "parts", Halves, as_ids=kind is str).result
    assert rows(tmp_path / "new" / "parts") == expected
    assert [[int(vertex) % 3 for vertex in rows(file)] for file in files] == [[0] * 4, [1] * 4, [2] * 4]
    assert three.run(Halves, as_ids=kind is str).result.to_dict() == expected


def test_parts_replace_earlier_ones_but_only_on_success(three, inline, tmp_path):
    inline(14).write_parts(tmp_path, Halves, as_ids=True)  # Two of these have no vertex.
    (tmp_path / "_notes.txt").touch()
    before = sorted(tmp_path.iterdir())
    with pytest.raises(pine.RunError, match="worker 2 failed"):
        three.write_parts(tmp_path, Halves, fail=True)
    assert sorted(tmp_path.iterdir()) == before and rows(tmp_path)["4"] == "2"
    files = three.write_parts(tmp_path, Halves).result
    assert sorted(map(str, tmp_path.iterdir())) == [str(tmp_path / "_notes.txt"), *files]
    assert rows(tmp_path)["4"] == 2


def test_what_cannot_be_written_in_parts_is_refused(three, tmp_path):
    class Plain(pine.Subtask):
        def assemble(self):
            return 1

    with pytest.raises(pine.InputError, match="Plain gives none"):
        three.write_parts(tmp_path, Plain)
    (tmp_path / "file").touch()
    with pytest.raises(pine.InputError, match=r"can't write in .*file"):
        three.write_parts(tmp_path / "file", Halves)
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_a_full_disk_under_one_worker_fails_the_query(three, tmp_path):
    (tmp_path / ".part-00001.unfinished").symlink_to("/dev/full")
    with pytest.raises(pine.RunError, match=r"worker 1 can't write in .*No space left"):
        three.write_parts(tmp_path, Halves)
    assert not list(tmp_path.iterdir())
