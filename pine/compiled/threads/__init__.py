"""A worker's threads, and the way that a kernel hands work to them.

- `layout`: what the threads share, and what a kernel sees of it.
- `sharing`: `share`, which makes a kernel and its arguments into a job.
- `jobs`: the parts of a job. `pool` runs them on real threads, and `turns` one by one, to find races.
- `team`: starts and ends the threads.
- `atomics`, `machine`: the instructions that all this takes.

The thread that calls `share` works on the job too, and waits only for threads that are in the middle of a
part. So there is no barrier, and a thread that is asleep, has no core or was lost in a fork delays nobody.
"""
