"""Why a class has no estimate."""

NEAR_N, NO_SITES, UNEXPLAINED = "near_n", "no_sites", "unexplained"
REASONS = {
    NEAR_N: "most genomes carry the allele, which no harmful effect explains",
    NO_SITES: "there are no sites at the counts in use",
    UNEXPLAINED: "the counts are all but impossible under any one s, so check the mutation rate",
}
