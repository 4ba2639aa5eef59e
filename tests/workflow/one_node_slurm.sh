#!/bin/sh
# Run a command against a private one-node SLURM, then list its jobs in jobs.txt.
# Usage, as root and from an empty folder: unshare -n -m -p -f --mount-proc sh THIS COMMAND...
# The namespaces keep it off the network, and end its daemons with this script.
set -eu
state=$(mktemp -d)
host=$(hostname -s)

ip link set lo up
ip address add 127.0.0.2/8 dev lo # without a second address, getaddrinfo fails for SLURM

# The job-step plugin drops SLURM_CONF, so the file must be in its usual place.
mkdir "$state/etc" "$state/controller" "$state/node"
mount --bind "$state/etc" /etc/slurm
cat >/etc/slurm/slurm.conf <<CONF
ClusterName=test
SlurmctldHost=$host(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/controller.pid
SlurmdPidFile=$state/node.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
MinJobAge=3600
NodeName=$host NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=general Nodes=ALL Default=YES State=UP
PartitionName=site Nodes=ALL State=UP
CONF

head -c 1024 /dev/urandom >"$state/munge.key"
chmod 600 "$state/munge.key"
munged -F -f --key-file="$state/munge.key" --socket="$state/munge.socket" \
    --pid-file="$state/munge.pid" --seed-file="$state/munge.seed" >munged.log 2>&1 &

wait_for() {
    for _ in $(seq 120); do
        sh -c "$1" 2>/dev/null && return
        sleep 0.5
    done
    echo "SLURM did not start: $1" >&2
    exit 1
}
wait_for "test -S $state/munge.socket"
slurmctld -D >slurmctld.log 2>&1 &
slurmd -D >slurmd.log 2>&1 &
wait_for "sinfo -h -o %T | grep -qx idle"

"$@"
squeue -h -t all -o '%P %m %T %k' >jobs.txt
