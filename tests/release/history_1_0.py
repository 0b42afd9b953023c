"""What a firm did with release 1.0.0: the steps behind its pinned databases.

From 2021-07-22 one contract's maintenance is 10,000 for VX/Q21, 7,200 for U21, 5,950 for V21,
5,200 for X21 and 4,650 for Z21. Initial is 110% of that.
"""

VERSION = "1.0.0"
NIGHTS = ["2021-07-22", "2021-07-23", "2021-07-26", "2021-07-27", "2021-07-28"]
THU, FRI, MON, TUE, WED = NIGHTS
SETTLEMENTS = {
    "VX/Q21": (20, 18, 18.5, 18.5, 19),
    "VX/U21": (20, 20, None, 24, 24),
    "VX/V21": (20, 20, 20, 20, 20),
    "VX/X21": (None, None, None, 14, 14),
    "VX/Z21": (20, 20, 20, 20, 20),
    "VA12/U22": (500, 700, 650, 600, 600),
    "IBHY/U21": (150, 150, 149, 149, 149),
}
PRICES = "".join(
    f"{night},{contract},{price}\n"
    for contract, series in SETTLEMENTS.items()
    for night, price in zip(NIGHTS, series, strict=True)
    if price
)
OWN_SCHEDULE = f"""name = "Own IBHY"
effective = {THU}
initial_column = "heightened"
[rates.IBHY]
outright = {{ rule = "flat", initial = 5500, maintenance = 5000 }}
"""
TERMS = "account,class,house_multiplier\n"
CASH = "date,account,amount,id\n"
FILES = {
    "rates/own.toml": OWN_SCHEDULE,
    "prices.csv": f"date,contract,price\n{PRICES}",
    "accounts.csv": f"{TERMS}PLAIN,speculative,1\nWITHDRAWN,hedger,2\nBACKDATED,speculative,1\n",
    "trades.csv": f"""date,account,contract,quantity,price,fee,id
{THU},PLAIN,VX/Q21,1,20,0,T1
{THU},TIERED,VA12/U22,1,500,2.50,T2
{THU},OWN,IBHY/U21,2,150,0,T3
{THU},WITHDRAWN,VX/V21,1,20,0,T4
{THU},BACKDATED,VX/Z21,1,20,0,T5
{THU},UNPRICED,VX/X21,5,20,0,T6
{THU},DOUBTED,VX/U21,5,20,0,T7
{THU},VOIDED,VX/Z21,1,20,0,T8
""",
    "cash.csv": f"""{CASH}{THU},PLAIN,11000,C1
{THU},TIERED,40000,C2
{THU},OWN,11000,C3
{THU},WITHDRAWN,30000,C4
{THU},BACKDATED,30000,C5
{THU},UNPRICED,40000,C6
{THU},DOUBTED,50000,C7
{THU},VOIDED,6000,C8
{MON},DAILY,20000,1
{TUE},PLAIN,2500,C9
""",
    "no-ids.csv": f"date,account,amount\n{THU},NO-IDS,100\n{THU},NO-IDS,20\n",
    "no-ids-again.csv": f"date,account,amount\n{THU},NO-IDS,100\n{THU},NO-IDS,3\n",
    "positions.csv": f"""date,account,contract,quantity
{THU},STATED,VX/Q21,-1
{FRI},STATED,VX/Q21,-2
{MON},UNPRICED,VX/X21,4
""",
    "equity.csv": f"""date,account,equity
{THU},STATED,30000
{FRI},STATED,31900
{MON},DOUBTED,70000
""",
    "stray.csv": f"{CASH}{FRI},VOIDED,-3000,S1\n",
    "corrected-price.csv": f"date,contract,price\n{FRI},VX/Q21,17.5\n",
    "unheld-price.csv": f"date,contract,price\n{FRI},VX/F22,21\n",
    "mistake.csv": f"{TERMS}WITHDRAWN,hedger,1\n",
    "class-only.csv": "account,class\nWITHDRAWN,speculative\n",
    "doubled.csv": f"{TERMS}BACKDATED,speculative,2\n",
    "backdated.csv": "account,class\nBACKDATED,hedger\n",
    "daily-correction.csv": f"{CASH}{MON},DAILY,19000,1\n",
}
WRITTEN = []
SETTINGS = "[files]\ndaily_ids = true\n"
# Each is a command line, or `SETTINGS`, which apply from there on.
STEPS = [
    "ingest prices.csv accounts.csv trades.csv cash.csv no-ids.csv positions.csv equity.csv",
    "ingest stray.csv",
    f"run --through {FRI}",
    "calls note PLAIN 'Will wire on Tuesday' --by desk",
    "ingest unheld-price.csv",
    f"run --through {FRI}",
    "ingest corrected-price.csv mistake.csv",
    "ingest no-ids-again.csv --replace",
    f"run --through {MON}",
    "withdraw stray.csv --reason 'another firm'",
    "ingest class-only.csv doubled.csv",
    f"run --through {TUE}",
    "withdraw mistake.csv --reason 'wrong multiplier'",
    f"ingest backdated.csv --date {MON}",
    SETTINGS,
    "ingest daily-correction.csv",
    f"run --through {WED}",
    "calls note OWN 'No answer' --by desk",
]
# Asked after each run, as known then; at the end; and for the names of their fields.
ACCOUNTS = "PLAIN TIERED OWN STATED VOIDED WITHDRAWN BACKDATED UNPRICED DOUBTED DAILY".split()
AS_KNOWN = [
    "status",
    "history",
    "calls",
    "tiers",
    "breaks",
    "explain PLAIN",
    "calls timeline PLAIN",
]
NOW = [
    *AS_KNOWN,
    *("runs", "files", "alerts", "prices", "calls timeline VOIDED", "calls timeline OWN"),
    *(f"explain {name} --story --date {day}" for name in ACCOUNTS for day in NIGHTS[2:4]),
]
WITH_FIELDS = [
    *(query for query in NOW if "--story" not in query),
    *("health", "whatif PLAIN", "stress VX=+1", "preview --roll"),
    *("rates show", "rates check", "rates products", "rates diff 2021-01-04 2021-08-02"),
    *(f"quote VX/Q21=1 --date {THU} {flag}" for flag in ("", "--lines")),
]


def destinations(web, mail):
    return web.destination()
