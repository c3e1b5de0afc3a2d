# snakemake --profile workflow/profiles/slurm
# Memory and time come from the rules, which take them from workflow/resources.csv.
executor: slurm
jobs: 50
# A job that outgrows its memory or time is tried again with more.
retries: 2
rerun-incomplete: true
# A network disk may show a job's output late.
latency-wait: 60
# If your cluster needs them:
# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition
