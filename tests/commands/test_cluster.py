import contextlib
import os
import signal
import subprocess
import sys
import textwrap

import pytest

import mvnlab

distributed = pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# Sweeping the libraries for cycles as they are imported would take a third of a process's time.
START = "import gc; gc.set_threshold(200_000); from distributed.cli.{} import main; main()"
DESIGN = {"n": 20, "p": 2, "replications": 44_500}


def package(folder, power):
    """An installed plugin whose statistic is the radii to some power."""
    (folder / "mine-1.dist-info").mkdir(parents=True)
    (folder / "mine-1.dist-info/METADATA").write_text("Name: mine\nVersion: 1\n")
    (folder / "mine-1.dist-info/entry_points.txt").write_text("[mvnlab]\nmine = mine_plugin\n")
    source = f"""
        import mvnlab

        @mvnlab.hookimpl
        def mvnlab_statistics():
            return [mvnlab.Statistic("mine", lambda s: (s.squared_radii**{power}).mean(axis=-1))]
    """
    (folder / "mine_plugin.py").write_text(textwrap.dedent(source))
    return folder


def with_package(folder, power):
    """Variables for a process that has that plugin, and the very mvnlab that is being tested."""
    paths = [str(package(folder, power)), os.environ.get("PYTHONPATH")]
    return os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The address of a scheduler with three worker processes, which have a plugin installed."""
    folder = tmp_path_factory.mktemp("cluster")
    environment = with_package(folder / "site", power=3)
    file = ["--scheduler-file", str(folder / "scheduler.json")]
    worker = ["dask_worker", "--no-nanny", "--nthreads", "1"]
    processes = [
        subprocess.Popen(
            [sys.executable, "-c", START.format(program), *options, *LOOPBACK, *file],
            cwd=folder,
            env=environment,
            stderr=subprocess.DEVNULL,
        )
        for program, *options in [["dask_scheduler", "--port", "0"], worker, worker, worker]
    ]
    try:
        with distributed.Client(scheduler_file=file[1], set_as_default=False, timeout=90) as client:
            client.wait_for_workers(3, timeout=90)
            yield client
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.parametrize(
    "run",
    [
        lambda **where: mvnlab.simulate(["combined", "dxm", "mean-radius"], **DESIGN, **where),
        lambda **where: mvnlab.size(["zm", "royston"], **DESIGN, covariance=0.5, **where),
        lambda **where: mvnlab.power("mean-radius", alternative="rotated(t(5))", **DESIGN, **where),
        lambda **where: mvnlab.reproduce("kim-2020", table=2, replications=200, **where),
    ],
)
def test_a_cluster_gives_the_local_bits(cluster, radius, run, drawn):
    # This comes first, or on a fresh install every worker would compile the same kernels.
    local = run(store=False, plugin=radius)
    drawn.clear()
    remote = run(scheduler=cluster.scheduler.address, plugin=radius)
    assert drawn == []
    assert remote.rows == local.rows


def test_the_tasks_in_flight_are_bounded(cluster, monkeypatch):
    from mvnlab.engine import cluster as module

    flight, submit, result = [0], module.Cluster.submit, module._Remote.result

    def counted_submit(*arguments):
        flight.append(flight[-1] + 1)
        return submit(*arguments)

    def counted_result(*arguments):
        outcome = result(*arguments)
        flight.append(flight[-1] - 1)
        return outcome

    monkeypatch.setattr(module.Cluster, "submit", counted_submit)
    monkeypatch.setattr(module._Remote, "result", counted_result)
    mvnlab.simulate(
        "zm", n=range(10, 40), p=2, replications=100, scheduler=cluster.scheduler.address
    )
    assert len(flight) == 61
    assert max(flight) <= 2 * 3 + 2


def test_a_worker_whose_plugin_differs_is_refused(cluster, tmp_path):
    def simulate(power):
        command = [
            "-m",
            "mvnlab",
            "simulate",
            "-s",
            "mine",
            "-n",
            "10",
            "-p",
            "2",
            "-r",
            "100",
            "--no-store",
            "--scheduler",
        ]
        environment = with_package(tmp_path / str(power), power)
        arguments = [sys.executable, *command, cluster.scheduler.address]
        return subprocess.run(arguments, env=environment, capture_output=True, text=True)

    assert simulate(power=3).returncode == 0
    refused = simulate(power=4)
    assert refused.returncode == 1
    assert "is refused: mine_plugin differs" in refused.stderr


def test_a_worker_killed_mid_run_changes_no_bit(cluster, tmp_path):
    fuse = tmp_path / "fuse"

    def fatal(sample):
        # Two workers may get here at once. Only the one that removes the fuse dies.
        with contextlib.suppress(FileNotFoundError):
            if sample.batch > 10:
                fuse.unlink()
                os.kill(os.getpid(), signal.SIGKILL)
        return sample.squared_radii.max(axis=-1)

    options = {"plugin": mvnlab.Statistic("fatal", fatal), "store": False, **DESIGN}
    local = mvnlab.simulate("fatal", **options)
    fuse.touch()
    remote = mvnlab.simulate("fatal", scheduler=cluster.scheduler.address, **options)
    assert len(cluster.nthreads()) < 3
    assert remote.rows == local.rows


def test_a_cluster_gives_the_local_random_numbers_and_resamples(cluster, tmp_path):
    def jittered(sample):
        return sample.squared_radii.max(axis=1) + sample.rng.random(sample.batch)

    table = tmp_path / "table.csv"
    table.write_text("a,b\n" + "".join(f"{i**3 % 37 / 7},{i * i % 31 / 3}\n" for i in range(100)))
    design = {"n": 20, "p": 2, "replications": 300, "null_replications": 2500, "store": False}
    design |= {"alternative": f"mix(1/sqrt(n),resample({table}),vale-maurelli(1,2,0.3))"}
    design |= {"plugin": [mvnlab.Statistic("jittered", jittered)]}
    remote = mvnlab.power("jittered", scheduler=cluster.scheduler.address, **design)
    assert remote.rows == mvnlab.power("jittered", workers=1, **design).rows
