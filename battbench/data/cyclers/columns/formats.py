"""The formats, each a short table of column names.

A name is a regular expression over a header's letters and digits in lower case (`simplify`), which
a unit may follow. Earlier names win. What a format does not list is looked for in `PLAIN`.
"""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Format:
    """
    Attributes:
        marks: headers that must all be there for a file to be of this format.
        columns: for each role, the names of its column, separated by spaces.
        units: the instrument's units, for headers that give none.
        exact_mark: a header that must be there to the letter.
        guesses: the units to assume aloud where neither the header nor the data shows one.
    """

    name: str
    marks: str
    columns: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    guesses: dict[str, str] = field(default_factory=dict)
    exact_mark: str = ""

    def patterns(self, role: str) -> str:
        return self.columns.get(role, PLAIN.columns.get(role, ""))


_SI = {"time": "s", "current": "a", "voltage": "v"} | dict.fromkeys(
    ("charge", "discharge", "capacity", "net"), "ah"
)

FULL_CYCLES = "(efc|fec|fce|(equivalent(full)?|fullequivalent)cycles?)s?"
_ID = "id|name|no|nr|num|number|index|label|code"
_AGEING = "storage|calendar|age?ing|test|elapsed|cell"
_LONG_TIMES = "days?|weeks?|months?|years?|hours|tage|wochen"

PLAIN = Format(
    "plain",
    "",
    {
        "time": "testtime totaltime cumulativetime elapsed(time)? runtime progtime time "
        "relativetime t zeit temps tiempo 总时间 测试时间",
        "step_time": "steptime",
        "date": "date(and)?time unix(time)?(stamp)? timestamp absolutetime realtime sys(tem)?time "
        "dpttime date datum 绝对时间 系统时间",
        # An empty name leaves a header that is a unit alone, such as Maccor's `mAmps`.
        "current": "current (cell|battery|measured)current currentmeasured curr? i "
        "(?=[mu]?amps$) strom courant corriente 电流",
        "voltage": "voltage (cell|battery|measured|terminal)voltage voltagemeasured potential "
        "ecell volt? v u (?=m?volts$) spannung tension voltaje 电压",
        "counter_electrode": "ece",
        "charge": "charg(e|ing)cap(acity)? chgcap(acity)? qcharge qc capchg charge 充电容量",
        "discharge": "discharg(e|ing)cap(acity)? d(is)?chgcap(acity)? qdischarge qd capdchg "
        "discharge 放电容量",
        "capacity": "capacity cap (?=[mu]?amphr$) q kapazität 容量",
        "net": "netcapacity",
        "health": "soh stateofhealth health (discharge)?(cap(acity)?)?retention "
        "(relative|normali[sz]ed|remaining|retained)(discharge)?(capacity|energy) "
        "(discharge)?energyretention 容量保持率 "
        "(specific|spec)?d(is)?ch(arge|g)(specific|spec)?cap(acity)?(?=.) "
        "(specific|spec)?cap(acity)?(?=.) 放电比容量",
        "rate": "dischargec?rate crate",
        "discharge_current": "dischargecurrent mincurrent 放电电流",
        "charge_current": "chargecurrent 充电电流",
        "mode": "steptype stepname status state md mode stepstate workmode stepmode "
        "instructionname command operation type 工步类型 工步状态 工步名称 工作模式 状态",
        "cycle": "cycle(index|number|count|id|no|num|nr)? (numberof|noof|total)?cycles "
        "cyc zyklus 循环(序?号)? " + FULL_CYCLES,
        "discharge_number": "dischargenumber",
        "cell": f"cell({_ID})? battery({_ID}) zelle 电池编号",
        "temperature": r"(cell|surface|battery)temp(erature)?(t?\d)? temp(erature?)?(t?\d)? "
        r"aux(iliary)?temp(erature)?\d* t\d t(?=.) temperaturemeasured 温度 "
        "(mean|avg|average)(cell)?temp(erature)? tavg tmean",
        "cycle_mean_temperature": "cyclemeantemperature",
        "cycle_max_temperature": "cyclemaxtemperature",
        "resistance": "internalresistance dcir resistance (discharge)?ir esr acir (直流|交流)?内阻",
        "loss": "(percent)?(discharge)?(cap(acity)?|q|soh)?(loss|lost|fade|degradation)(in)? "
        "(percent)?(lossof|lost)capacity",
        "energy": "d(is)?ch(arge|arging|g)?(energy|eng) energyd(is)?ch(arge|g)? "
        "(discharge|d(is)?chg)(?=.) energy (?=[mk]?wh$) 放电能量",
        "age": f"({_AGEING})?(time|age|duration|period)(in)? ({_AGEING})?(?=({_LONG_TIMES})$) "
        f"({_LONG_TIMES})(stored|elapsed|aged|(in|of)storage|ontest|since.+|no|number) 天数",
        "cycle_date": "(test|measurement|measured|checkup|rpt|cycle|end)(date|time)(time)? "
        "dateof(test|measurement) (start|one?set)(date|time)(time)? 日期",
        "step": "step(index|id|no|number)? 工步号",
        "oxidising": "oxred",
        "check_up": "(is)?(rpt|checkup)(flag|cycle)? (cycle|test|measurement|record)(type|kind) "
        "kind label phase stage category test protocol procedure (comment|note|remark)s?",
        "serial": f"(cell|battery)?(barcode|serial({_ID})?|sn) (sample|specimen|dut)({_ID})? "
        "battery id name file(name)? (电池)?条码",
        "channel": f"(channel|chan|ch|kanal|slot)({_ID})? 通道号? group batch lot condition",
    },
)

_NEWARE = {
    "time": "totaltime cumulativetime testtime 总时间",
    "step_time": "time relativetime steptime 时间 相对时间",
    "charge": "chgcap capacitancechg chargecapacity 充电容量",
    "discharge": "dchgcap capacitancedchg dischargecapacity 放电容量",
}
_MACCOR = {"time": "testtime test", "cycle": "cyc cyclec cycle cyclep"}
_MACCOR_UNITS = {"current": "a", "voltage": "v", "capacity": "ah"}
_BIOLOGIC = {
    "voltage": "ecell eweece ewe e",
    "capacity": "qchargedischarge capacity",
    "net": "qqo",
    "increment": "dq",
    "mode": "",  # It tells constant current from constant voltage, not the direction.
}

FORMATS = (
    Format("biologic", "ns controlv controlma", _BIOLOGIC),
    Format("tongji", "controlvma ecellv qdischargemah controlv controlma", _BIOLOGIC),
    Format("biologic", r"time\w* (ecell|ewe|eweece)m?v", _BIOLOGIC),
    Format("neware", r"datapoint (steptype|totaltime|cumulativetime)", _NEWARE),
    Format("neware", r"record(id|index|number) (realtime|absolutetime|.*hmins.*)", _NEWARE),
    Format("neware", r"(d?chgcap|capacitanced?chg)m?ah", _NEWARE),
    Format("neware", "(数据序号|记录序号) 绝对时间", _NEWARE),
    # Arbin's names in lower case, but current and charge in the units of any instrument.
    Format(
        "cellpy",
        "testtime",
        units={"time": "s", "step_time": "s", "voltage": "v"},
        exact_mark="data_point",
    ),
    Format("arbin", r"datapoint testtime\w*", units=_SI),
    Format("maccor", "rec (cyc|cycle[pc]?)", _MACCOR, _MACCOR_UNITS),
    Format("maccor", "cyc m?amphr m?amps", _MACCOR, _MACCOR_UNITS),
    Format(
        "basytec",
        "(dataset|line) command",
        {"net": "ah", "charge": "", "discharge": "", "mode": "command", "cycle": "cyccount"},
    ),
    Format(
        "cadex",
        "(statuscode|pgmcycle|pgmstep) mv ma",
        # Its capacity is a percentage of the target, and its cycles count steps of the program.
        {"step_time": "duration", "capacity": "", "health": "", "cycle": "", "mode": ""},
        {"step_time": "s"},
        {"time": "min"},
    ),
    Format("novonix", r"runtime\w* potential\w*", {"net": "capacity", "capacity": ""}),
    Format(
        "digatron",
        r"(progtime|programtime|progzeit|programmdauer)\w* (status|zustand)",
        {
            "time": "progtime programtime progzeit programmdauer",
            "date": "timestamp zeit",
            "mode": "status zustand",
            "net": "capacity ahaccu ahakku ahbal",
            "capacity": "ahstep",
        },
        {role: unit for role, unit in _SI.items() if role != "time"},
    ),
    Format("landt", "channelindex stepname"),
    Format("landt", r"(record|index) testtime\w* (state|systime|workmode|stepindex)"),
    Format("battery_archive", r"cycleindex (environmenttemperature|mincurrent)\w*"),
    Format("bdf", "(testtime(milli)?second|cyclecount1?|unixtimes) (currentampere|currenta)"),
    Format("bdf", "testtime(milli)?second"),
    Format("arbin", r"testtime\w* stepindex cycleindex", units=_SI),
)
