import time

from tests.running import hingescreen


def test_a(tmp_path):
    for i in range(3):
        t = time.time()
        d = hingescreen("run", "--out", tmp_path / str(i))
        print(time.time() - t)
    t = time.time()
    d = hingescreen("run", "--out", tmp_path / str(i))
    print(time.time() - t)
    import os

    os.system(f"grep -r used: {tmp_path}/2/logs | sed 's/.*logs//'")
