#!/usr/bin/env bash
# Run the paper and the sweeps through a real one-node Slurm, and compare them with a local run.
# Needs root, Debian's slurmctld, slurmd, slurm-client, munge and iproute2, and the `slurm` extra.
#     sudo tests/slurm/prove.sh [PYTHON]
set -euo pipefail

root=$(cd "$(dirname "$0")/../.." && pwd)
python=$(realpath --no-symlinks "$(command -v "${1:-$root/.venv/bin/python}" || echo missing)")
# The executor plugin drops SLURM_CONF, so the config has to be in Slurm's default place.
conf=/etc/slurm/slurm.conf

refuse() { echo "error: $*" >&2; exit 2; }

[[ -e $conf || -L $conf ]] && refuse "$conf exists; run this on a machine without a Slurm of its own"
((EUID == 0)) || refuse "run this as root"
for program in slurmctld slurmd sbatch munged mungekey ip; do
    command -v $program > /dev/null ||
        refuse "$program is missing: apt-get install slurmctld slurmd slurm-client munge iproute2"
done
"$python" -c 'import snakemake_executor_plugin_slurm' 2> /dev/null ||
    refuse "the Slurm plugin is missing: run 'make setup', then .venv/bin/pip install -e '.[slurm]'"

# Slurm listens on every interface, so it gets a network that has only the loopback.
if [[ ${2:-} != --isolated ]]; then
    exec unshare --net --uts bash "$0" "$python" --isolated
fi
hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo  # With 127.0.0.1 alone, glibc takes IPv4 to be off.

work=$(mktemp -d)
daemons=()
stop() {
    local status=$?
    timeout 10 scancel --partition=test 2> /dev/null || true
    for _ in {1..20}; do [[ -z $(timeout 5 squeue --noheader 2> /dev/null) ]] && break; sleep 1; done
    kill "${daemons[@]}" 2> /dev/null || true
    wait
    rm -f $conf
    if ((status == 0)); then rm -r "$work"; else echo "Failed. The logs are in $work." >&2; fi
}
mkdir -p "$(dirname $conf)" "$work"/{state,spool,cluster,local}
chmod 755 "$work"
set -o noclobber
cat > $conf <<CONF
ClusterName=spinmem
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/pgid
TaskPlugin=task/none
MpiDefault=none
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
MinJobAge=3600
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=test Nodes=localhost Default=YES State=UP
CONF
trap stop EXIT

start() { "$@" &> "$work/$1.log" & daemons+=($!); }
await() {
    for _ in {1..60}; do eval "$1" && return; sleep 1; done
    refuse "still false after a minute: $1"
}
mungekey --create --keyfile "$work/munge.key"
start munged --foreground --key-file "$work/munge.key" --socket "$work/munge.socket" \
    --pid-file "$work/munge.pid" --seed-file "$work/munge.seed"
await '[[ -S $work/munge.socket ]]'
start slurmctld -D
start slurmd -D
await '[[ $(sinfo --noheader --format=%T 2> /dev/null) == idle ]]'

reproduce() { "$python" -m snakemake paper sweeps --snakefile "$root/Snakefile" "$@"; }
# There is no accounting database, so there are no accounts and no sacct.
(cd "$work/cluster" && reproduce --profile "$root/workflow/profiles/slurm" --retries 0 \
    --slurm-status-command squeue --slurm-no-account \
    --slurm-init-seconds-before-status-checks 5 --seconds-between-status-checks 5)
(cd "$work/local" && reproduce --cores 2 --quiet all)

jobs=$(find "$work/local/logs/benchmarks" -name '*.tsv' | wc -l)
completed=$(squeue --noheader --states=COMPLETED | wc -l)
((completed == jobs)) || refuse "Slurm completed $completed jobs, and the local run had $jobs"
diff --recursive "$work"/{cluster,local}/results
diff --recursive "$work"/{cluster,local}/figures
files=$(find "$work"/cluster/{results,figures} -type f | wc -l)
echo "Slurm ran $completed jobs. All $files results and figures equal the local run's, byte for byte."
