#!/usr/bin/env bash
# Run the example on a real single-node SLURM, and compare its tables with a local run's.
# Needs root on Debian. The daemons live in namespaces of their own, with loopback only.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
export PATH=$root/.venv/bin:$PATH

if [[ ${1:-} != inside ]]; then
    if ! command -v slurmctld > /dev/null || ! command -v ip > /dev/null; then
        apt-get update -qq
        RUNLEVEL=1 DEBIAN_FRONTEND=noninteractive apt-get install -qq slurm-wlm munge iproute2
    fi
    # Not into .venv: the plugin would look for a controller in every later local run.
    folder=$(mktemp -d)
    pip install --quiet --target "$folder/plugin" --constraint "$root/constraints.txt" \
        snakemake-executor-plugin-slurm
    PYTHONPATH=$folder/plugin exec unshare --net --mount --uts "$0" inside "$folder"
fi

folder=$2
daemons=()
trap 'kill "${daemons[@]}" 2> /dev/null; wait; rm -rf "$folder"' EXIT
cd "$folder"
hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # With a single address, the daemons cannot resolve localhost.
# Job steps look for the configuration in its default place, whatever SLURM_CONF says.
mkdir etc state spool
mount --bind etc /etc/slurm
cat > /etc/slurm/slurm.conf << END
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
SlurmdUser=root
AuthInfo=socket=$folder/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/linux
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
MpiDefault=none
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=12000
PartitionName=main Nodes=localhost Default=YES MaxTime=INFINITE State=UP
END

mungekey --create --keyfile munge.key
munged --foreground --force --key-file munge.key --socket "$folder/munge.socket" \
    --pid-file "$folder/munge.pid" --seed-file "$folder/munge.seed" 2> munge.log &
daemons+=($!)
sleep 1
slurmctld -D > slurmctld.log 2>&1 &
daemons+=($!)
slurmd -D -N localhost > slurmd.log 2>&1 &
daemons+=($!)
timeout 60 bash -c 'until sinfo --noheader | grep -q idle; do sleep 1; done'

hingescreen run --out local
hingescreen run --out cluster --profile slurm --set shard_size=8 -- \
    --slurm-no-account --seconds-between-status-checks 2
jobs=$(squeue --noheader --states=COMPLETED | wc -l)
((jobs >= 8))
for table in local/*.tsv local/*.parquet; do
    cmp "$table" "cluster/${table#local/}"
done
echo "$jobs SLURM jobs gave the tables of the local run."
