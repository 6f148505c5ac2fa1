# Starts a Slurm of one node, and runs a script on it:  cluster.sh EMPTY_FOLDER SCRIPT
# For new mount, network, process and host-name namespaces, with which the daemons end.
set -eu
hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # With 127.0.0.1 alone, getaddrinfo takes the host to have no IPv4.
mount -t tmpfs tmpfs /dev/shm # MPICH names its shared memory after the job, and every test has a job 1.
mkdir "$1/state" "$1/spool"
export SLURM_CONF=$1/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0
MpiDefault=${SITE_MPI:-none}
MailProg=/bin/true
TmpFS=$1
StateSaveLocation=$1/state
SlurmdSpoolDir=$1/spool
SlurmctldPidFile=$1/slurmctld.pid
SlurmdPidFile=$1/slurmd.pid
SlurmctldLogFile=$1/slurmctld.log
SlurmdLogFile=$1/slurmd.log
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4
PartitionName=all Nodes=ALL Default=YES State=UP
CONF
slurmctld
slurmd
until [[ $(sinfo --noheader --format %t) == idle ]]; do sleep 0.1; done
bash -euc "$2"
