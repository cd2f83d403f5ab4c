#!/bin/bash
# Run a command on a throwaway Slurm cluster of two nodes, node1 and node2, with 4 CPUs each.
#
#     scripts/test_cluster.sh srun --nodes=2 --mpi=pmi2 dtwf-hpc doctor
#     scripts/test_cluster.sh bash
#
# It needs root, and Debian's slurmctld, slurmd, slurm-client and iproute2. The cluster has no
# authentication, so it lives in namespaces of its own: it has no network, sees no other process,
# and ends with the command. Set TEST_CLUSTER_FOLDER to an empty folder to keep its logs.
# Exits with 69 where this machine can't run it.
set -euo pipefail

PATH=$PATH:/usr/sbin:/sbin
namespaces=(--pid --fork --kill-child --mount-proc --net --uts --ipc)

unavailable() {
    echo "The test cluster $1" >&2
    exit 69
}

if [[ $# -eq 0 ]]; then
    echo "Usage: $0 COMMAND [ARGUMENT...]" >&2
    exit 2
fi

# In its own namespaces, this script is process 1.
if [[ ${1} != --inside || $$ -ne 1 ]]; then
    for program in slurmctld slurmd sbatch ip unshare nsenter; do
        command -v "$program" >/dev/null ||
            unavailable "needs $program. Install slurmctld, slurmd, slurm-client and iproute2."
    done
    unshare "${namespaces[@]}" ip link set lo up 2>/dev/null ||
        unavailable "needs the right to unshare namespaces. Run it as root."
    exec unshare "${namespaces[@]}" bash "$0" --inside "$@"
fi
shift

folder=${TEST_CLUSTER_FOLDER:-}
if [[ -z $folder ]]; then
    folder=$(mktemp -d)
    trap 'rm -rf "$folder"' EXIT
fi
folder=$(realpath "$folder")
mkdir -p "$folder"/{state,node1,node2}

ip link set lo up
# Name lookup fails on a host whose only address is 127.0.0.1.
ip address add 127.0.0.2/8 dev lo
hostname localhost

# Settings that were meant for a real cluster must not reach this one.
unset "${!SLURM_@}" "${!SBATCH_@}" "${!SRUN_@}"
export SLURM_CONF=$folder/slurm.conf
cat >"$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=${TEST_CLUSTER_MPI:-none}
MaxArraySize=5
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
StateSaveLocation=$folder/state
SlurmctldPidFile=$folder/slurmctld.pid
SlurmctldLogFile=$folder/slurmctld.log
SlurmctldDebug=debug
TmpFS=$folder/%n
SlurmdSpoolDir=$folder/%n
SlurmdPidFile=$folder/%n.pid
SlurmdLogFile=$folder/%n.log
NodeName=node1 NodeHostname=localhost NodeAddr=127.0.0.1 Port=17001 CPUs=4 RealMemory=16000
NodeName=node2 NodeHostname=localhost NodeAddr=127.0.0.1 Port=17002 CPUs=4 RealMemory=16000
PartitionName=test Nodes=node1,node2 Default=YES MaxTime=INFINITE State=UP
PartitionName=thin Nodes=node1,node2 MaxMemPerCPU=200 MaxTime=INFINITE State=UP
END

slurmctld -D &>"$folder/slurmctld.out" &
for node in node1 node2; do
    slurmd -D -N "$node" &>"$folder/$node.out" &
done

until [[ $(sinfo --noheader --format='%D %t' 2>/dev/null) == "2 idle" ]]; do
    if ((SECONDS > 60)); then
        echo "The test cluster did not start:" >&2
        tail "$folder"/*.out >&2
        exit 1
    fi
    sleep 0.2
done

"$@"
