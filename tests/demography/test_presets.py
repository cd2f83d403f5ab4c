import pytest

from dtwf_hpc.demography.generations import GenerationSizes
from dtwf_hpc.demography.presets import ALIASES, PRESETS

OUT_OF_AFRICA = {921: 3722, 2040: 3722, 2041: 28_948, 5920: 28_948, 5921: 14_600}

# From the model files of the programs of Bhaskar, Clark and Song (2014).
PUBLISHED_SIZES = {
    "model1": {0: 20_170, 10**6: 20_170},
    "model2": {0: 20_170, 620: 20_170, 621: 1099, 720: 1099, 721: 20_170, 4720: 379, 4721: 20_170},
    "model3": {0: 67_627, 1: 67_371, 2: 67_116, 919: 2071, 920: 2064, **OUT_OF_AFRICA},
    "model4": {0: 1_024_511, 1: 1_004_915, 204: 19_930, 205: 19_869, 920: 2220, **OUT_OF_AFRICA},
}


@pytest.mark.parametrize(("alias", "sizes"), PUBLISHED_SIZES.items())
def test_preset_has_the_published_sizes(alias, sizes):
    preset = PRESETS[ALIASES[alias]]
    generations = GenerationSizes.of(preset)
    assert {t: generations.size_at(t) if t else preset.present_size for t in sizes} == sizes
