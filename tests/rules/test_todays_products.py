from freezegun import freeze_time


def test_a_vxm_takes_its_vx_months_price_only_on_a_day_when_it_has_none(firm):
    vx = [f"2021-07-{day},VX/Q21,{price}" for day, price in ((21, 20), (22, 21), (23, 23))]
    firm.ingest("prices", *vx, "2021-07-22,VXM/Q21,22", "2021-07-26,VX/U21,25")
    firm.ingest("trades", "2021-07-21,A,VXM/Q21,10,20,0,T1")
    firm.run("2021-07-26", status=3)
    assert firm.column("equity quality", "history") == [
        ("0.00", "ok"),
        ("2000.00", "ok"),
        ("3000.00", "ok"),
        ("3000.00", "stale"),
    ]
    assert "prices-1.csv" in firm("explain", "A", "--date", "2021-07-23", "--story").out
    # A borrowed price is not one that has been lost, so a restatement does not wait for it.
    firm.ingest("cash", "2021-07-23,A,500,deposit,C1")
    firm.run("2021-07-26", status=3)
    assert firm.column("equity", "status") == ["3500.00"]


def test_a_quote_is_for_today_in_chicago_unless_it_has_a_date(firm):
    firm("rates", "check")  # Imports are made before the clock is stopped.
    for moment, maintenance in (("2021-07-19 04:00", "9000.00"), ("2021-07-19 06:00", "10000.00")):
        with freeze_time(moment):
            assert firm.column("maintenance", "quote", "VX/N21=1") == [maintenance]


def test_continuous_futures_held_without_funding_or_a_stated_equity_are_told(firm):
    firm.write(
        "rates/pbt.toml",
        'name = "PBT"\neffective = 2026-11-02\ninitial_column = "heightened"\n[rates.PBT]\n'
        'outright = { rule = "percent", initial_percent = 33, maintenance_percent = 30 }',
    )
    firm.ingest("prices", "2026-11-02,PBT/Z35,80000")
    firm.ingest("positions", *(f"2026-11-02,{name},PBT/Z35,1" for name in "ABC"))
    firm.ingest("cash", "2026-11-02,A,900,deposit,C1", "2026-11-02,B,1.50,funding,C2")
    firm.ingest("equity", "2026-11-02,C,900")
    firm.run("2026-11-02")
    assert dict(firm.column("kind headline", "alerts"))["no-funding"].endswith("1 account: A")
