#!/bin/sh
# Prints running, success or failed for the job whose id it is given, under PBS Pro or Torque.
# For another scheduler, replace how `report`, `state` and `code` are found.
notes=.snakemake/log/$1

# PBS Pro needs -x for finished jobs. With it Torque answers in XML, and a site without job
# history refuses.
report=$(qstat -x -f "$1" 2>&1)
case $report in
*"job_state = "*) ;;
*) report=$(qstat -f "$1" 2>&1) ;;
esac
answer=$?
# A job that was moved is listed with its new server, which must be asked in turn. If that does not
# answer, the old one still says when the job has finished there.
case $report in
*"job_state = M"*)
    server=$(echo "$report" | sed -n 's/^[[:space:]]*queue = .*@//p')
    moved=$(qstat -x -f "$1@$server" 2>&1)
    case $moved:$report in
    *"job_state = "[!M]*:*"job_state = M"*) report=$moved ;;
    *"substate = 92"*) report="Job has finished" ;;
    *) report="It was moved to $server: $(echo "$moved" | grep -v job_state)" ;;
    esac
    ;;
esac
state=$(echo "$report" | sed -n 's/^[[:space:]]*job_state = //p')
code=$(echo "$report" | sed -n 's/^[[:space:]]*[Ee]xit_status = //p')

if [ -z "$state" ]; then
    case $answer:$report in
    # Forgotten. Snakemake then looks for the job's outputs, and fails it if one is missing.
    35:* | 153:* | *[Uu]nknown\ [Jj]ob* | *"Job has finished"*) echo success ;;
    *)
        # The scheduler may be restarting, so it has half an hour to answer.
        [ -e "$notes.silent" ] || touch "$notes.silent"
        if [ "$answer" = 127 ] || [ -n "$(find "$notes.silent" -mmin +30)" ]; then
            echo "qstat does not say how job $1 is doing: $report" >&2
            exit 1
        fi
        echo running
        ;;
    esac
    exit 0
fi
rm -f "$notes.silent"

case $state:$code in
[FCX]:0) echo success ;;
[FCX]:*)
    # hingescreen reads this file to learn which resource to raise.
    case $state:$code in
    ?:-29 | C:-11) echo "The walltime was exceeded." ;;
    ?:-27 | ?:-26 | C:-10) echo "The memory was exceeded." ;;
    ?: | ?:-* | ?:1[3-9]? | ?:2??) echo "The job was ended by a signal, or by the scheduler." ;;
    esac > "$notes.status"
    # qstat breaks long lines with a tab.
    echo "$report" | awk '/ = / { keep = /comment = / } keep { sub(/^\t/, ""); printf "%s", $0 }' \
        >> "$notes.status"
    echo failed
    ;;
*) echo running ;;
esac
