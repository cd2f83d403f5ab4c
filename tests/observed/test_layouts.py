"""Every layout gives the numbers that were written into it."""

import gzip
import io

import moments
import numpy as np
import pytest

import dtwf_hpc
from dtwf_hpc.observed.reading import read_observed

SITES = [1200, 600, 400, 300, 240]
ROW = "50000 1200 600 400 300 240 55"
LABELS = "d0_0\td0_1\td0_2\td0_3\td0_4\td0_5\td0_6\n"
PAIRS = "1\t1200\n2\t600\n3\t400\n4\t300\n5\t240\n"
UNFOLDED = {
    "dadi": (f'# count sites now\n7 unfolded "a b"\n{ROW}\n1 0 0 0 0 0 1\n', {}),
    "dadi with nan": ("7 unfolded\nnan 1200 600 400 300 240 nan\n1 0 0 0 0 0 1\n", {}),
    "old dadi": (f"7\n{ROW}\n", {}),
    "fastsimcoal": (f"1 observation\n{LABELS}{ROW}\n", {}),
    "fastsimcoal's multi": (f"1 observations. No. of demes and sample sizes\n1\t6\n{ROW}\n", {}),
    "realSFS": (f"{ROW} \n", {}),
    "blocks": ("9000 200 100 0 0 40 5\n41000 1000 500 400 300 200 50\n", {"several_rows": "add"}),
    "winsfs": (f"#SHAPE=<7>\n{ROW}\n", {}),
    "blueprint": ("nseq: 6 # n\nL: 9\nwhether_folded: false\nSFS: 1200\t600 400 300 240 # x\n", {}),
    "polymorphic row": ("1200,600,400,300,240\n", {"n": 6}),
    "column": (ROW.replace(" ", "\n"), {}),
    "named column": ("sites\n1200\n600\n400\n300\n240\n", {"n": 6}),
    "table": (f"count\tsites\n{PAIRS}", {"n": 6}),
    "table without header": (PAIRS, {"n": 6}),
    "table from NumPy": (f"# count sites\n{PAIRS}".replace("\t", " "), {"n": 6}),
    "table on its side": ("1,2,3,4,5\n1200,600,400,300,240\n", {"n": 6}),
    "count means sites beside AC": (f"AC\tcount\n{PAIRS}", {"n": 6}),
    "table from R": (
        '"ac" "n"\n' + "".join(f'"{a}" {a} {x}\n' for a, x in enumerate(SITES, 1)),
        {"n": 6},
    ),
    "table from pandas": (
        ",count,sites,AN\n" + "".join(f"{a - 1},{a},{x},6\n" for a, x in enumerate(SITES, 1)),
        {},
    ),
    "variants": (
        "#[1]POS\t[2]AC\t[3]AN\n" + "".join(f"9\t{a}\t6\n" * x for a, x in enumerate(SITES, 1)),
        {},
    ),
    "variants without header": ("".join(f"{a} 6\n" * x for a, x in enumerate(SITES, 1)), {}),
}
SAVED = {
    "plain": str.encode,
    "Notepad": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "PowerShell": lambda text: text.encode("utf-16"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "fenced": lambda text: f"```\n{text}\n```\n".encode(),
}


@pytest.mark.parametrize("layout", UNFOLDED)
def test_unfolded_layouts_however_they_are_saved(read, layout):
    text, settings = UNFOLDED[layout]
    for way, save in SAVED.items():
        data = read(save(text), **settings)
        assert (data.n, data.folded, data.counts.tolist()) == (6, False, [1, 2, 3, 4, 5]), way
        assert data.table().tolist() == [SITES], way
        assert data.describe()[1].startswith("Read as"), way


@pytest.mark.parametrize(
    ("text", "name", "settings"),
    [
        ("7 folded\n0 1440 900 400 0 0 0\n1 0 0 0 1 1 1\n", "a.fs", {}),
        ("7 folded\n0 1440 900 400 0 0 0\n1 0 0 0 0 0 0\n", "a.fs", {}),
        ("7 unfolded\n0 1440 900 400 0 0 0\n", "a.fs", {"folding": "folded"}),
        (f"1 observation\n{LABELS}9 1440 900 400 0 0 0\n", "a_MAFpop0.obs", {}),
        ("50000 1440 900 400 0 0 0\n", "a.sfs", {}),
        ("#SHAPE=<7>\n50000 1440 900 400 NaN NaN NaN\n", "a.sfs", {}),
        ("nseq: 6\nwhether_folded: true\nSFS: 1440 900 400\n", "a.blueprint", {}),
        ("1440 900 400\n", "a", {"n": 6, "folding": "folded"}),
        ("50000 1440 900 400\n", "a", {"n": 6, "folding": "folded"}),
        ("minor_count,sites\n1,1440\n2,900\n3,400\n", "a.csv", {"n": 6}),
        (ROW, "a", {"fold": True}),
    ],
)
def test_folded_layouts(read, text, name, settings):
    data = read(text, name, **settings)
    assert (data.n, data.folded, data.counts.tolist()) == (6, True, [1, 2, 3])
    assert data.table().tolist() == [[1440, 900, 400]]


@pytest.mark.parametrize(
    "text",
    [
        "My spectrum, by count\n\nCount;Sites\n1;1.200,5\n2;600\n3;0,25\n;\n",
        '"count","sites"\n"1","1,200.5"\n"2","600"\n"3","0.25"\n',
        'sites,note,count\n1200.5,"two\nlines",1\n600,,2\n# checked\n2.5E-01,x,3.0\n',
        "count   sites\n  3 \t0.25\n  1  1200.5\n  2   600  \n",
    ],
)
def test_spreadsheets(read, text):
    assert read(text, n=4).table().tolist() == [[1200.5, 600, 0.25]]


def test_masks_and_the_monomorphic_counts(read):
    assert read(f"7 unfolded\n{ROW}\n1 1 0 1 0 0 1").counts.tolist() == [2, 4, 5]
    assert read(f"7 unfolded\n{ROW}\n1 1 0 0 0 0 1", fold=True).counts.tolist() == [2, 3]
    assert read(ROW, min_count=0, max_count=6).pooled().tolist() == [50000, *SITES, 55]
    assert read(ROW, min_count=0, fold=True).pooled().tolist() == [50055, 1440, 900, 400]
    assert read(ROW, min_count=2, max_count=4).pooled().tolist() == [600, 400, 300]
    assert read("count,sites\n0,0\n1,5\n2,3\n3,1\n4,0\n", n=4).counts.tolist() == [1, 2, 3]
    assert read("count,sites\n0,90\n1,5\n2,3\n3,1\n4,7\n", n=4).counts.tolist() == [0, 1, 2, 3]
    bins = "nseq: 6\nSFS: 9 8 7 6 5\nsmallest_size_of_SFS_bin_used_for_estimation: 2\n"
    assert read(bins).pooled().tolist() == [8, 7, 6, 5]


def test_counts_beyond_a_table_are_unknown_unless_it_leaves_out_zeros(read):
    sparse, cut = "count,sites\n1,9\n2,4\n5,1\n", "count,sites\n1,9\n2,0\n3,1\n"
    assert read(sparse, n=100).pooled().tolist() == [9, 4, 0, 0, 1]
    assert read(sparse, n=100, max_count=7).pooled().tolist() == [9, 4, 0, 0, 1, 0, 0]
    assert read(cut, n=100, max_count=7).pooled().tolist() == [9, 0, 1]


def test_classes(read):
    contexts = read(
        "ref_context\talt_context\tmethylation_level\ttype\tAC\tn\n"
        "TCG\tTTG\t1\tsyn\t1\t7\nAAA\tACA\tNA\tsyn\t0\t90\nAAA\tACA\tNA\tsyn\t2\t3\n"
        "TCG\tTTG\t2\tsyn\t2\t5\n",
        n=10**6,
    )
    assert contexts.classes == ("TCG TTG 1", "AAA ACA NA", "TCG TTG 2")
    assert contexts.table().tolist() == [[0, 7, 0], [90, 0, 3], [0, 0, 5]]
    rates = read('"mu" "ac" "n"\n2e-8 0 50\n1e-9 0 70\n2.0e-08 1 4\n', n=1000)
    assert rates.mutation_rate.tolist() == [2e-8, 1e-9]
    assert rates.table().tolist() == [[50, 4], [70, 0]]
    wide = read("sample_frequency\tA>C\tA>G\ttotal\n1\t5\t6\t11\n2\t3\t4\t7\n3\t1\t2\t3\n")
    assert (wide.n, wide.classes) == (4, ("A>C", "A>G"))
    assert wide.table().tolist() == [[5, 3, 1], [6, 4, 2]]
    alike = read("class,count,sites\nCpG \u00e9,1,5\nCpG\u00a0e\u0301,2,3\n", n=100)
    assert alike.table().tolist() == [[5, 3]]


def test_genes_keep_their_order_and_every_count(read):
    genes = read("gene\tmutation_rate\tcount\nZ\t5e-6\t3\nA\t1e-6\t0\nM\t2e-6\t250000\n", n=250_000)
    assert genes.classes == ("Z", "A", "M")
    assert genes.mutation_rate.tolist() == [5e-6, 1e-6, 2e-6]
    assert genes.entry_count.tolist() == [3, 0, 250_000]
    assert genes.entry_sites.tolist() == [1, 1, 1]
    assert genes.in_use.all()


def test_variants_with_lists_and_missing_calls(read):
    data = read("AC\tAN\n1,2\t4\n.\t4\n3\t4\n0\t4\n4\t4\n1\t4\n0\t0\n")
    assert data.pooled().tolist() == [2, 1, 1]
    assert "called genomes: 2." in " ".join(data.notes)
    assert read('AC,AN\n"1,000","2,000"\n5,"2,000"\n').entry_count.tolist() == [5, 1000]


@pytest.mark.parametrize("folded", [False, True])
def test_what_moments_writes_and_holds(tmp_path, folded):
    spectrum = moments.Spectrum(np.random.default_rng(1).random(12) * 100, pop_ids=["a"])
    spectrum.mask[2] = True
    spectrum = spectrum.fold() if folded else spectrum
    spectrum.to_file(tmp_path / "a.fs", precision=17)
    for data in read_observed(tmp_path / "a.fs"), read_observed(spectrum):
        assert data.folded == folded
        assert data.in_use.tolist() == (~spectrum.mask).tolist()
        assert data.pooled().tolist() == spectrum.compressed().tolist()


@pytest.mark.parametrize("ending", ["fs", "csv"])
def test_our_own_exports(tmp_path, ending):
    result = dtwf_hpc.sfs("constant", n=10, theory="coalescent")
    dtwf_hpc.export(result, tmp_path / f"a.{ending}", theta=100)
    data = read_observed(tmp_path / f"a.{ending}", n=10)
    np.testing.assert_allclose(data.pooled(), 100 / np.arange(1, 10), rtol=1e-12)


def test_python_objects(read):
    whole = np.array([5, *SITES, 55])
    np.save(file := io.BytesIO(), whole)
    for data in (
        read(file.getvalue()),
        read_observed(whole),
        read_observed(SITES, n=6),
        read_observed({"count": range(1, 6), "sites": np.array(SITES, dtype=float)}, n=6),
        read_observed(np.array([whole / 2, whole / 2]), several_rows="add"),
    ):
        assert (data.n, data.pooled().tolist()) == (6, SITES)
    assert read_observed(np.ma.masked_equal(whole, 600)).counts.tolist() == [1, 3, 4, 5]
    with_zero = read_observed(whole, min_count=0)
    assert read_observed(with_zero) is with_zero


@pytest.mark.parametrize("odd_line", ["", "# a, comment", ",", '"60000",2'])
def test_a_long_table_with_one_odd_line_loses_no_row(read, odd_line):
    rows = [f"{count},{count % 7 + 1}" for count in range(1, 60_000)]
    data = read("\n".join(["count,sites", *rows[:55_000], odd_line, *rows[55_000:]]), n=60_000)
    assert data.pooled().tolist() == [count % 7 + 1 for count in range(1, 60_000)]
