"""Print each speed ratio: `python -m benchmarks.speed [NAME]...`"""

import argparse

from benchmarks import (
    carrier_speed,
    frame_speed,
    inspection,
    kernel_speed,
    own_frame_speed,
    release_speed,
    run_speed,
    scaling,
    sky_speed,
)

BENCHMARKS = {
    benchmark.__name__: benchmark
    for benchmark in (
        kernel_speed.joint,
        kernel_speed.binary,
        kernel_speed.solver,
        carrier_speed.carrier,
        release_speed.release,
        run_speed.overhead,
        run_speed.cores,
        run_speed.table,
        run_speed.packet,
        run_speed.internals,
        run_speed.soft,
        frame_speed.frames,
        frame_speed.start,
        frame_speed.silence,
        own_frame_speed.own_frames,
        own_frame_speed.own_soft,
        own_frame_speed.own_memory,
        sky_speed.sky,
        sky_speed.constellation,
        scaling.terminals,
        scaling.duration,
        scaling.slots,
        inspection.inspect,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {unknown.pop()}")
    for name in names:
        for ratio in BENCHMARKS[name]():
            print(ratio, flush=True)


if __name__ == "__main__":
    main()
