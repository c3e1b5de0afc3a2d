rule kernels:
    """Compile the engine once, so that the studies all find it in numba's cache."""
    input:
        code("kernels"),
    output:
        touch(KERNELS),
    log:
        "logs/kernels.log",
    benchmark:
        "logs/benchmarks/kernels.tsv"
    conda:
        ENVIRONMENT
    priority: 1000
    threads: 1
    resources:
        mem_mb=memory("kernels"),
        runtime=minutes("kernels"),
    message:
        "Compiling the engine"
    shell:
        "job {log:q} kernels"


for study, dataset in DATASETS.items():

    rule:
        name:
            study
        input:
            code=code("study", f"studies/{study}", f"config/{study}"),
            kernels=KERNELS,
            data=datasets(f"studies/{study}", "compute"),
        output:
            dataset,
        params:
            parameters=as_json(getattr(CONFIG, study)),
            tolerance=CONFIG.tolerance,
        log:
            f"logs/{study}.log",
        benchmark:
            f"logs/benchmarks/{study}.tsv"
        conda:
            ENVIRONMENT
        # The longest go first, so that no core is left idle at the end.
        priority: math.ceil(seconds(study))
        threads: 1
        resources:
            mem_mb=memory(study),
            runtime=minutes(study),
        message:
            "Computing {output}"
        shell:
            "job {log:q} study {output:q} {params.parameters:q} {params.tolerance} {input.data:q}"


CLAIM_GROUPS = [
    f"claims/{file.stem}"
    for file in sorted((PACKAGE / "claims").glob("*.py"))
    if arguments(file, "check")
]


rule claims:
    """Set the paper's claims beside the computed values."""
    input:
        code=code("claims", *CLAIM_GROUPS),
        data=sorted({path for group in CLAIM_GROUPS for path in datasets(group, "check")}),
    output:
        CLAIMS,
    params:
        groups=",".join(Path(group).name for group in CLAIM_GROUPS),
    log:
        "logs/claims.log",
    benchmark:
        "logs/benchmarks/claims.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("claims"),
        runtime=minutes("claims"),
    message:
        "Checking the claims"
    shell:
        "job {log:q} claims {output:q} {params.groups:q} {input.data:q}"
