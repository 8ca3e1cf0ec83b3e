"""The words for what a building is used for. The English ones include OpenStreetMap's tags."""

USES = ("dwelling", "school", "hospital", "other")

# Buildings that hold one dwelling.
HOUSE_WORDS = frozenset({"house", "detached", "bungalow", "villa", "别墅", "独栋住宅", "独栋别墅"})

_WORDS = {
    "dwelling": """
        dwellings residential residence housing home apartment apartments flat flats terrace
        semidetached_house semi_detached dormitory farm mixed mixed_use
        住宅 住宅楼 居住 居民楼 居民住宅 居住建筑 民房 民居 公寓 宿舍 商住 商住楼 高层住宅 多层住宅
        宿舍楼 wohnen wohnhaus wohngebäude résidentiel habitation logement vivienda residencial
        woning woonfunctie abitazione residenziale
    """,
    "school": """
        schools kindergarten preschool nursery childcare daycare college university education
        educational
        学校 幼儿园 托儿所 托幼 小学 中学 初中 高中 大学 教学楼 教育 文教
        schule école ecole enseignement escuela colegio onderwijsfunctie scuola
    """,
    # Whatever has beds, and so is judged at night too.
    "hospital": """
        hospitals clinic health healthcare medical sanatorium nursing_home care_home
        医院 医疗 医疗卫生 卫生院 诊所 门诊楼 住院楼 病房楼 疗养院 养老院 敬老院
        krankenhaus pflegeheim hôpital hopital ziekenhuis ospedale
    """,
    "other": """
        non_residential nonresidential commercial retail shop supermarket kiosk office offices hotel
        industrial industry factory warehouse storage garage garages carport parking shed hut roof
        barn greenhouse farm_auxiliary service utility church religious civic public government
        sports_hall train_station transportation
        其他 其它 非住宅 非居住 商业 商铺 商场 商业裙房 裙房 办公 办公楼 写字楼 酒店 宾馆 工业 厂房
        仓库 仓储 车库 车棚 配电房 设备用房 配套 配套用房 公建 门卫
        gewerbe industrie bürogebäude industriel annexe agricole comercial oficinas
        industriefunctie kantoorfunctie winkelfunctie industriale commerciale
    """,
}
USE_WORDS = {word: use for use, words in _WORDS.items() for word in (use, *words.split())}
USE_WORDS |= dict.fromkeys(HOUSE_WORDS, "dwelling")

# How the names of schools and hospitals end, as in "Park Primary School" and "第一人民医院".
NAME_ENDINGS = {
    "school": (
        "school", "kindergarten", "nursery", "学校", "幼儿园", "托儿所", "小学", "中学", "教学楼",
    ),
    "hospital": ("hospital", "clinic", "医院", "卫生院", "疗养院", "养老院", "住院楼"),
}  # fmt: skip
