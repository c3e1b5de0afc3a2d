"""The device files that config.yaml names."""


wildcard_constraints:
    device=one_of(CONFIG.devices),


rule simulate:
    """What `spinmem simulate` would save."""
    input:
        script=script("simulate.py"),
        files=device_files,
        kernels=KERNELS,
        receipt=receipt("simulate"),
    output: "results/devices/{device}.nc"
    params: device=device_path, tolerance=CONFIG.tolerance
    log: "logs/simulate/{device}.log"
    benchmark: "logs/benchmarks/simulate/{device}.tsv"
    conda: ENVIRONMENT
    resources: **needs("simulate")
    shell:
        command(
            "{input.script:q} --device {params.device:q} --uses {input.files:q} "
            "--tolerance {params.tolerance} --output {output:q}"
        )


rule draw_device:
    input:
        script=script("figure.py"),
        code=code("plots/run/figure.py"),
        datasets="results/devices/{device}.nc",
        receipt=receipt("draw_device"),
    output: figure_files("figures/devices/{device}")
    params: page=section("figures")
    log: "logs/draw_device/{device}.log"
    benchmark: "logs/benchmarks/draw_device/{device}.tsv"
    conda: ENVIRONMENT
    resources: **needs("draw_device")
    shell: DRAW
