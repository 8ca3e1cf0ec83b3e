"""The words of column headings in English, German, French, Dutch, Spanish and Italian.

They are in lower case and without accents. Each table gives the words that have one meaning.
"""

TRAFFIC = {
    # Vehicles. Several of them may add up to one of our categories.
    "light": "light lv leicht leichte leichtverkehr vl leger legers licht lichte ligero ligeros "
    "leggeri",
    "car": "car cars auto autos pkw personenwagen voiture voitures personenauto personenautos "
    "coche coches turismos autovetture",
    "van": "van vans lgv lgvs lcv lfw lieferwagen vul camionnettes bestelauto bestelautos "
    "furgonetas furgoni",
    "medium": "medium mheavy mv lkw1 mittelschwer mittelschwere middel middelzwaar middelzware mz "
    "mzv medios medi",
    "bus": "bus buses busse autobus autobuses bussen",
    "heavy": "heavy hgv hgvs hv hdv truck trucks lorry lorries lkw lkw2 sv schwer schwere "
    "schwerverkehr schwerlast lastwagen pl lourd lourds camion camions zwaar zware zv vracht "
    "vrachtwagen vrachtwagens vrachtverkeer pesado pesados camiones pesante pesanti",
    "moped": "moped mopeds mofa cyclomoteurs bromfiets bromfietsen ciclomotores ciclomotori",
    "motorcycle": "motorcycle motorcycles motorcyc motorbike motorbikes wheeled krad motorrad "
    "motorrader motorraeder moto motos 2rm motorfiets motorfietsen motoren motocicletas motocicli",
    "vehicles": "vehicle vehicles veh kfz fz fahrzeuge vehicule vehicules tv mvt voertuigen "
    "motorvoertuigen vehiculos veicoli veic",
    # Quantities.
    "flow": "flow flows traffic volume verkehr verkehrsmenge verkehrsstarke verkehrsstaerke "
    "belastung trafic debit verkeer intensiteit intensiteiten trafico intensidad aforo traffico "
    "flusso flussi",
    "aadt": "aadt aadf adt dtv tmja tmj mja imd imda tgm tgma etmaalintensiteit",
    "vph": "vph msv tmh imh uurintensiteit",
    "speed": "speed speeds spd velocity geschwindigkeit geschw tempo vitesse vit snelheid "
    "velocidad velocita vel",
    "limit": "limit maxspeed vmax vzul zul zulassige zulaessige hochst hoechst limite vma "
    "maximum max maximale maxima massima autorisee posted",
    "share": "share fraction ratio proportion anteil part taux aandeel fractie proporcion quota",
    "percent": "% pct pc perc percent percentage prozent pourcentage pourcent procent porcentaje "
    "percentuale",
    # Units and times.
    "hourly": "h hr hour hourly std stunde heure horaire uur hora horaria ora orario",
    "daily": "daily 24h taglich taeglich journalier etmaal weekdag diaria diario giornaliero",
    "kmh": "kmh kph kmu",
    "mph": "mph",
}
PERIODS = {
    "day": "day daytime tag tags jour dag dia diurno giorno",
    "evening": "evening eve even abend abends soir soiree avond tarde sera serale",
    "night": "night nighttime nig nigh nacht nachts nuit noche nocturno notte notturno",
}
# A letter means something only beside other words.
LETTERS = {"flow": "q", "vph": "m", "speed": "v", "percent": "p"}
PERIOD_LETTERS = {"day": "d t j g", "evening": "e a s", "night": "n"}
# What opeNoise means by the same letters, in a layer that has no letter for the day.
OPENOISE_LETTERS = {"vph": "n", "speed": "s"}
SPEED_LIMITS = ("maxspeed", "vmax", "vzul", "vma")  # these need no word for the speed
PER = "per pro je par por al /"
FILLERS = (
    "of and the all total gen number no num count avg average mean annual motor goods two taxis "
    "coaches gesamt alle anzahl mittlere de des du tous nb nombre moyen moyenne annuel poids "
    "aantal totaal gemiddelde numero media medio totale di mezzi"
)

STRUCTURES = {
    "height": "height hgt hohe hoehe hauteur hoogte altura altezza 楼高",
    "floors": "floors storeys stories geschosse geschosszahl vollgeschosse etagen stockwerke "
    "etages niveaux verdiepingen bouwlagen plantas pisos piani 楼层 地上层数 建筑层数 总层数",
    "people": "people population residents inhabitants einwohner bewohner habitants inwoners "
    "bewoners habitantes poblacion abitanti popolazione residenti",
    "metres": "m metres meters meter",
    "feet": "ft feet",
    "": "building bldg bld measured gebaude gebaeude batiment bati gebouw pand edificio wall "
    "barrier wand mur ecran scherm pantalla barriera source receiver rel relative number num no "
    "of anzahl zahl der nb nombre d de du aantal numero del di",
}

POWERS = {
    "power": "lw lwa lwz swl pwl power schallleistung schallleistungspegel puissance "
    "bronvermogen geluidvermogen potencia potenza",
    "": "l f hz db dba dbz a z lin sound level acoustique acustica sonora oct octave band terz",
}
