#!/usr/bin/env bash
# Usage: check-results.sh [NAME...]
# Reruns a slice of every experiment, with every method in some of them, and compares it with results/.
# Any names choose some of the experiments.
set -u
sscomp=${SSCOMP:-sscomp}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
status=0
chosen=" $* "

slice() {
    local name=$1 sizes=$2 trials=$3 methods=${4:-} sets=${5:-}
    [[ $chosen == "  " || $chosen == *" $name "* ]] || return 0
    "$sscomp" run "$name" ${sizes:+--sizes "$sizes"} ${methods:+--methods "$methods"} ${sets:+--sets "$sets"} \
        --trials "$trials" --out "$scratch/$name" >/dev/null &&
        "$sscomp" check "results/$name" "$scratch/$name" || status=1
}

slice synthetic 150,1500,6000 2
slice mnist 500,1000 2
slice yaleb 2,10 2
slice mnist-full 3000 1 auto,dssc,kfsc,kmeans
slice fashion-full 3000 1 s3comp,ssc-omp
slice yaleb-full 38 1 auto,ensc,S3COMP-C
slice synthetic-million 99990 1
slice theory 21,93 2
slice hopkins 2,3 3
slice yaleb-scc9 2 4
slice robustness 500 1
slice epileptic "" 1
slice agcsc "" 1 TRR orl,umist
slice scattered "" 1 auto,dssc orl
slice field "" 1 auto,spectral,tsc,trr orl,usps,iris
slice field-full "" 1 auto,kmeans,spectral,tsc,ssc-omp,s3comp,ssc-bp,ensc,trr,dssc,lsr,lrsc,bdr,TAGCSC prostate,3sources,mfeat
exit $status
