#!/usr/bin/env bash
# Run the example on a real single-node SLURM, and compare its tables with a local run's. Then
# have it kill jobs for memory and for time, hold one for ever, and forget one.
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
    PYTHONPATH=$folder/plugin${PYTHONPATH:+:$PYTHONPATH} \
        exec unshare --net --mount --uts "$0" inside "$folder"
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
JobAcctGatherParams=OverMemoryKill
JobAcctGatherFrequency=task=1
MinJobAge=3600
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
MpiDefault=none
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=12000
PartitionName=main Nodes=localhost Default=YES MaxTime=600 State=UP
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

# Runs a command, and shows what it said if that is not as expected. No wait may be endless.
expect() {
    local status=0
    timeout 1200 "${@:2}" > said.txt 2>&1 || status=$?
    ((status == $1)) || { cat said.txt && echo "Exit status $status: ${*:2}" && false; }
}
said() { grep -F "$1" said.txt | tail -n 1 || { cat said.txt && echo "Missing: $1" && false; }; }
# A user's filters for squeue must not hide a running job, which would then pass for finished.
export SQUEUE_PARTITION=elsewhere SQUEUE_USERS=nobody SQUEUE_STATES=PENDING
squeue() { env -u SQUEUE_PARTITION -u SQUEUE_USERS -u SQUEUE_STATES squeue "$@"; }
haste=(--slurm-no-account --seconds-between-status-checks 2)
trial=(snakemake --snakefile "$root/tests/workflow/limits.smk" "${haste[@]}")
trial+=(--profile "$root/workflow/profiles/slurm")

expect 1 "${trial[@]}" --keep-going hungry slow endless
[[ -e hungry.done && -e slow.done ]]
said "hungry ran out of memory, with mem_mb=600. It is tried again."
said "slow ran out of time, with runtime=1. It is tried again."
said "endless asks for more than the queue allows"

expect 0 hingescreen run --out local --cores 1
expect 1 hingescreen run --out cluster --profile slurm -- "${haste[@]}" --retries 0 \
    --set-resources extract:mem_mb=50
said "hingescreen: The job extract (shard 0) ran out of memory, with mem_mb=50."
expect 0 hingescreen run --out cluster --profile slurm --set shard_size=8 -- "${haste[@]}"
for table in local/*.tsv local/*.parquet; do
    cmp "$table" "cluster/${table#local/}"
done
jobs=$(squeue --noheader --states=COMPLETED --format=%Z | grep -c /cluster$)
((jobs >= 8))
echo "$jobs SLURM jobs gave the tables of the local run."

# Snakemake is held still from the submission until the controller has forgotten the job.
sed -i s/MinJobAge=3600/MinJobAge=20/ /etc/slurm/slurm.conf
scontrol reconfigure
"${trial[@]}" --slurm-status-command squeue brief > said.txt 2>&1 &
snakemake=$!
daemons+=("$snakemake")
timeout 120 bash -c 'until grep -q "has been submitted" said.txt; do sleep 0.1; done'
kill -STOP "$snakemake"
timeout 600 env -u SQUEUE_PARTITION -u SQUEUE_USERS bash -c 'while squeue --noheader --states=all | grep -q .; do sleep 2; done' || held=$?
kill -CONT "$snakemake"
[[ -z ${held:-} ]]
timeout 300 tail --pid "$snakemake" -f /dev/null
wait "$snakemake"
[[ -e brief.done ]]
echo "A job that squeue had forgotten was not waited for."
