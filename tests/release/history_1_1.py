"""What a firm did with release 1.1.0: the steps behind its pinned databases.

The nights, the settlements and the rates are those of `history_1_0`.
"""

from tests.release.history_1_0 import FRI, MON, NIGHTS, PRICES, THU, TUE, WED

VERSION = "1.1.0"
NEXT = "2021-07-29"
REACHED, UNREACHED = "desk@example.com", "boss@example.com"
# Enough that a restatement stores only the accounts that it changed.
QUIET = "".join(f"{THU},QUIET-{number},100,,Q{number}\n" for number in range(10))
CASH = "date,account,amount,kind,id\n"
FILLS = "Account,Fill ID,Order ID,B/S,Contract,Quantity,Price,_tradeDate,commission,_priceFormat\n"
FIRST_FILL = f"BROKERED,701,700,Buy,VXQ1,1,20,{THU},2.50,-2\n"
FORM = """title = "The clearer's ledger"
facts = ['ledger for (?P<account>\\S+)']
date_order = "dmy"
[[sections]]
headings = ["Posted", "Code", "Movement"]
kind = "cash"
columns = { date = "Posted", amount = "Movement" }
rows = [{ when = { Code = "MTM" }, leave_out = "variation" }, { when = { Code = "DEP" } }]
"""
LEDGER = "Clearing ledger for BROKERED\nPosted;Code;Movement\n"
FILES = {
    "forms/clearer.toml": FORM,
    "letter.txt": "Subject: {{ account }}\n\n{{ name }} owes {{ to_clear }}.\n",
    "inbox/notice.txt": """MARGIN REQUIREMENTS - Cboe FUTURES EXCHANGE
Effective 07-22-2021
Contract                 Heightened Risk Profile   Maintenance   Spread   Spread Maintenance
Cboe High Yield Corporate Bond Index Futures (IBHY)   $5,500   $5,000   $990   $900
""",
    "prices.csv": f"date,contract,price\n{PRICES}",
    "accounts.csv": f"""account,class,category,house_multiplier,name,phone,email,owner,closed
PLAIN,speculative,customer,1,Plain Fund,555-0100,plain@example.com,,
GROSS,hedger,omnibus,1,,,,,
KIN-A,speculative,customer,1,,,,Kin,
KIN-B,speculative,customer,1,,,,Kin,
SHUT,standard,noncustomer,1.5,,,,,{FRI}
""",
    "trades.csv": f"""date,account,contract,quantity,price,fee,id
{THU},PLAIN,VX/Q21,1,20,0,T1
{THU},VOIDED,VX/Q21,1,20,0,T2
{THU},AMENDED,VX/Q21,2,20,0,T3
{THU},PLEDGED,VX/V21,1,20,0,T4
{THU},KIN-B,VX/V21,1,20,0,T5
{THU},OLD,VX/Z21,1,20,0,T6
{THU},UNPRICED,VX/F22,1,20,0,T7
{THU},SETTLED,VXT/Q21,1,0.05,0,T8
{THU},TIERED,VA12/U22,1,500,2.50,T9
{THU},NOTICED,IBHY/U21,2,150,0,T10
{THU},DOUBTED,VX/U21,1,20,0,T11
{THU},SPREAD,VX/V21,1,20,0,T12
{THU},SPREAD,VX/Z21,-1,20,0,T13
""",
    "cash.csv": f"""{CASH}{QUIET}{THU},PLAIN,11000,,C1
{THU},VOIDED,11000,,C2
{THU},AMENDED,22000,,C3
{THU},KIN-A,10000,,C4
{THU},KIN-B,6000,,C5
{THU},OLD,6000,,C6
{THU},UNPRICED,10000,,C7
{THU},SETTLED,20000,,C8
{THU},TIERED,40000,,C9
{THU},NOTICED,20000,,C10
{THU},DOUBTED,20000,,C11
{THU},SPREAD,20000,,C12
{THU},GROSS,40000,,C13
{THU},SHUT,100,,C14
{FRI},SHUT,100,withdrawal,C15
{FRI},DEBIT,75,fee,C16
{FRI},SPREAD,12,interest,C17
{FRI},SPREAD,-7,adjustment,C18
{MON},PLAIN,500,,C19
""",
    "no-ids.csv": f"date,account,amount\n{THU},NO-IDS,100\n",
    "no-ids-mended.csv": f"date,account,amount\n{THU},NO-IDS,1000\n",
    "positions.csv": f"""date,account,contract,long,short
{THU},GROSS,VX/Z21,3,2
{THU},STATED,VX/Q21,0,1
{MON},STATED,VX/Q21,0,2
""",
    "equity.csv": f"""date,account,equity,deposits,withdrawals
{THU},STATED,30000,30000,0
{FRI},STATED,32400,500,0
{MON},DOUBTED,24000,0,0
""",
    "collateral.csv": f"""date,account,security,face,price,maturity,haircut
{THU},PLEDGED,BILL,100000,98,2022-03-15,
{MON},PLEDGED,BILL,100000,99,2022-03-15,
{MON},PLEDGED,BOND,10000,100,,15
""",
    "Fills.csv": FILLS + FIRST_FILL,
    "Cash.csv": f"""Account,Transaction ID,Date,Delta,Amount,Cash Change Type,Currency
BROKERED,101,{THU},500.00,500.00,Fund Transaction,USD
""",
    "ledger.csv": f"{LEDGER}22/07/2021;DEP;30.000,00\n23/07/2021;MTM;-2.000,00\n",
    "late.csv": f"{CASH}{THU},VOIDED,1000,,L1\n",
    "later.csv": f"{CASH}{THU},AMENDED,1000,,L2\n",
    "stray.csv": f"{CASH}{FRI},KIN-A,-3000,,S1\n",
    "unheld-price.csv": f"date,contract,price\n{FRI},VX/G22,21\n",
    "expiry.csv": f"date,contract,price,expiry\n{TUE},VX/Z21,20,2021-12-21\n",
    "live.csv": "contract,price\nVX/Q21,17\n",
    "renamed.csv": "account,class,formerly\nNEW,speculative,OLD\n",
}
# What the release itself wrote beside the database, for a later one to read.
WRITTEN = ["rates/2021-07-22-CFE.toml", "users.toml"]
SETTINGS = """[house]
IBHY = 1.2
[calls]
due_days = 2
letter = "letter.txt"
"""
STEPS = [
    SETTINGS,
    "users add desk",
    "ingest prices.csv accounts.csv trades.csv cash.csv no-ids.csv --by clerk",
    "ingest positions.csv equity.csv collateral.csv stray.csv --by clerk",
    "ingest Fills.csv Cash.csv ledger.csv --by clerk",
    f"run --through {FRI} --by job",
    f"calls note PLAIN 'Will wire' --promised 2000 --until {MON}T11:00 --told --by desk",
    "calls note PLAIN --assign 'night desk' --by desk",
    "ingest unheld-price.csv --by clerk",
    f"run --through {MON} --by job",
    "ingest late.csv --by clerk",
    "withdraw stray.csv --reason 'another firm' --by clerk",
    "ingest expiry.csv --by clerk",
    f"run --through {TUE} --by job",
    "ingest no-ids-mended.csv --replaces no-ids.csv --by clerk",
    "ingest later.csv renamed.csv --by clerk",
    f"run --through {WED} --by job",
    f"calls note PLAIN --promised 1500 --until {NEXT}T11:00 --by desk",
]
ACCOUNTS = "PLAIN VOIDED AMENDED PLEDGED GROSS KIN-A OLD NEW UNPRICED SETTLED NOTICED".split()
# Asked after each run, as known then; at the end; and for the names of their fields.
AS_KNOWN = [
    *("status", "history", "sheet", "calls", "tiers", "breaks", "exposure", "exposure totals"),
    *("explain PLEDGED", "calls timeline PLAIN", "rates history", f"rates show --date {THU}"),
]
NOW = [
    *AS_KNOWN,
    *("runs", "files", "alerts", "prices", "calls timeline VOIDED", "calls timeline AMENDED"),
    f"rates show --date {WED} --as-run",
    *(f"explain {name} --story --date {day}" for name in ACCOUNTS for day in NIGHTS[1:3]),
]
WITH_FIELDS = [
    *(query for query in NOW if "--story" not in query),
    *("health", "whatif PLAIN", "stress VX=+1", "preview --roll", "now --prices live.csv"),
    *("rates check", "rates products", "rates diff 2021-01-04 2021-08-02", "forms", "users"),
    *(f"quote VX/Q21=1 --date {THU} {flag}" for flag in ("", "--lines")),
]


def destinations(web, mail):
    """One reader of the two hears nothing."""
    mail.dead = {UNREACHED}
    return web.destination() + mail.destination(to=f"{REACHED},{UNREACHED}")
