"""Revenue through the engine in the pricing paper's example, with demand scaled by a million."""

from scipy.stats import sem

from benchmarks.priced_cases import engine_revenues, plan_of, plant_of

DATES, SEEDS = 300, range(10)
CASES = {
    "fixed": {"policy": "fixed"},
    "dynamic": {},
    "max_price_step = 0.1": {"max_price_step": 0.1},
    "max_price_step = 0.3": {"max_price_step": 0.3},
    "min_price = 10": {"min_price": 10},
    "elasticity = [2, 1.7, 1.5, 1.289]": {"elasticity": [2, 1.7, 1.5, 1.289]},
}

if __name__ == "__main__":
    print("| Case | Planned | Engine | Standard error | Gain over fixed | Standard error |")
    fixed: list[float] = []
    for name, changes in CASES.items():
        plant = plant_of(demand_scale=1e6, **changes)
        earned = [each for seed in SEEDS for each in engine_revenues(plant, DATES, seed)]
        fixed = fixed or earned
        gains = [(ours - theirs) * len(fixed) for ours, theirs in zip(earned, fixed, strict=True)]
        planned, mean = plan_of(plant)["summary"]["expected_revenue"], sum(earned) / len(earned)
        gain, error = sum(earned) / sum(fixed) - 1, sem(gains) / sum(fixed)
        # Other elasticities are another market, which the fixed price was not tried on.
        versus = "|" if "elasticity" in changes else f"{gain:+.1%} | {error:.1%}"
        figures = f"{planned:,.0f} | {mean:,.0f} | {sem(earned):,.0f} | {versus}"
        print(f"| {name} | {figures} |", flush=True)
