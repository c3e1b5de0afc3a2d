for figure, stem in FIGURES.items():
    # An extension's own name is taken by the rule of its study.
    label = f"draw_{figure}" if figure in DATASETS else figure

    rule:
        name:
            label
        input:
            code=code("figure", f"figures/{figure}"),
            data=datasets(f"figures/{figure}", "draw"),
        output:
            images(stem),
        params:
            figure=figure,
        log:
            f"logs/{label}.log",
        benchmark:
            f"logs/benchmarks/{label}.tsv"
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=memory(label),
            runtime=minutes(label),
        message:
            "Drawing {output}"
        shell:
            "job {log:q} figure {params.figure} {output:q} {input.data:q}"
