from pensionlab import reserves


def expected(term, force, growth):
    def annuity(interest):
        scheme = reserves.Scheme(
            intensities={("paid", "never"): 0}, annuities={"paid": 1}, interest=interest, term=term
        )
        return scheme.reserve("paid")

    return {"Growing": annuity(force - growth), "Level": annuity(force)}
