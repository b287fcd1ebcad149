package challenge

import (
	"slices"
	"strconv"
	"strings"
)

// words are a page's text in one language. They need no escaping.
type words struct{ language, title, why, noCookies, proceed, contact string }

func (w *words) direction() string {
	if w.language == "ar" {
		return "rtl"
	}
	return "ltr"
}

// maxWishes bounds the work for an Accept-Language header.
const maxWishes = 10

// wordsFor takes the language that the header likes best, or else English.
func wordsFor(acceptLanguage string) *words {
	best, bestWeight := &languages[0], 0.0
	wishes := 0
	for wish := range strings.SplitSeq(acceptLanguage, ",") {
		tag, quality, weighted := strings.Cut(wish, ";")
		language, _, _ := strings.Cut(strings.TrimSpace(tag), "-")
		weight := 1.0
		if weighted {
			weight, _ = strconv.ParseFloat(strings.TrimPrefix(strings.TrimSpace(quality), "q="), 64) // Nonsense is 0.
		}
		i := slices.IndexFunc(languages, func(w words) bool { return strings.EqualFold(w.language, language) })
		if i >= 0 && weight > bestWeight {
			best, bestWeight = &languages[i], weight
		}
		wishes++
		if wishes == maxWishes || bestWeight >= 1 {
			break
		}
	}
	return best
}

// The translations are model-written.
var languages = []words{
	{
		language: "en",
		title:    "One moment",
		why:      "This site keeps crawlers out. Continue, and a cookie will let you in.",
		noCookies: "Your browser did not keep the cookie that lets you in. " +
			"You can continue without it, and may be asked again later.",
		proceed: "Continue",
		contact: "If you cannot get in, contact",
	},
	{
		language: "ar",
		title:    "لحظة من فضلك",
		why:      "يمنع هذا الموقع برامج الزحف. تابع، وسيسمح لك ملف تعريف ارتباط بالدخول.",
		noCookies: "لم يحتفظ متصفحك بملف تعريف الارتباط الذي يسمح لك بالدخول. " +
			"يمكنك المتابعة من دونه، وقد يُطلب منك ذلك مرة أخرى لاحقًا.",
		proceed: "متابعة",
		contact: "إذا تعذّر عليك الدخول، فتواصل مع",
	},
	{
		language: "de",
		title:    "Einen Moment",
		why:      "Diese Website hält Crawler fern. Fahren Sie fort, und ein Cookie lässt Sie herein.",
		noCookies: "Ihr Browser hat das Cookie, das Sie hereinlässt, nicht gespeichert. " +
			"Sie können ohne es fortfahren und werden später vielleicht erneut gefragt.",
		proceed: "Weiter",
		contact: "Falls Sie nicht hineinkommen, wenden Sie sich an",
	},
	{
		language: "es",
		title:    "Un momento",
		why:      "Este sitio bloquea los rastreadores. Continúe y una cookie le dará acceso.",
		noCookies: "Su navegador no guardó la cookie que le da acceso. " +
			"Puede continuar sin ella, aunque quizá se le pregunte de nuevo más tarde.",
		proceed: "Continuar",
		contact: "Si no puede entrar, escriba a",
	},
	{
		language: "fr",
		title:    "Un instant",
		why:      "Ce site tient les robots à l’écart. Continuez, et un cookie vous laissera entrer.",
		noCookies: "Votre navigateur n’a pas gardé le cookie qui vous laisse entrer. " +
			"Vous pouvez continuer sans lui ; la question pourra revenir plus tard.",
		proceed: "Continuer",
		contact: "Si vous ne pouvez pas entrer, contactez",
	},
	{
		language: "id",
		title:    "Tunggu sebentar",
		why:      "Situs ini menghalangi perayap. Lanjutkan, dan sebuah kuki akan mengizinkan Anda masuk.",
		noCookies: "Peramban Anda tidak menyimpan kuki yang mengizinkan Anda masuk. " +
			"Anda dapat melanjutkan tanpanya, dan mungkin ditanya lagi nanti.",
		proceed: "Lanjutkan",
		contact: "Jika Anda tidak dapat masuk, hubungi",
	},
	{
		language: "it",
		title:    "Un momento",
		why:      "Questo sito tiene fuori i crawler. Continua, e un cookie ti farà entrare.",
		noCookies: "Il tuo browser non ha conservato il cookie che ti fa entrare. " +
			"Puoi continuare senza, ma la richiesta potrebbe ripetersi più tardi.",
		proceed: "Continua",
		contact: "Se non riesci a entrare, contatta",
	},
	{
		language:  "ja",
		title:     "少々お待ちください",
		why:       "このサイトはクローラーを制限しています。続行すると、Cookie によってアクセスできるようになります。",
		noCookies: "アクセスに使う Cookie がブラウザーに保存されませんでした。Cookie なしでも続行できますが、後でもう一度確認することがあります。",
		proceed:   "続行",
		contact:   "アクセスできない場合の連絡先:",
	},
	{
		language:  "ko",
		title:     "잠시만 기다려 주세요",
		why:       "이 사이트는 크롤러를 차단합니다. 계속하면 쿠키로 접속할 수 있습니다.",
		noCookies: "브라우저가 접속에 필요한 쿠키를 저장하지 않았습니다. 쿠키 없이 계속할 수 있지만 나중에 다시 확인할 수 있습니다.",
		proceed:   "계속",
		contact:   "접속할 수 없을 때 연락처:",
	},
	{
		language: "nl",
		title:    "Een ogenblik",
		why:      "Deze site houdt crawlers buiten. Ga verder, dan laat een cookie u binnen.",
		noCookies: "Uw browser heeft de cookie die u binnenlaat niet bewaard. " +
			"U kunt zonder verdergaan, maar krijgt de vraag later misschien opnieuw.",
		proceed: "Doorgaan",
		contact: "Komt u er niet in, neem dan contact op met",
	},
	{
		language: "pl",
		title:    "Chwileczkę",
		why:      "Ta strona blokuje roboty. Przejdź dalej, a plik cookie pozwoli Ci wejść.",
		noCookies: "Twoja przeglądarka nie zachowała pliku cookie, który pozwala wejść. " +
			"Możesz przejść dalej bez niego, ale pytanie może się powtórzyć.",
		proceed: "Dalej",
		contact: "Jeśli nie możesz wejść, napisz do:",
	},
	{
		language: "pt",
		title:    "Um momento",
		why:      "Este site bloqueia rastreadores. Continue, e um cookie permitirá a sua entrada.",
		noCookies: "O seu navegador não guardou o cookie que permite a entrada. " +
			"É possível continuar sem ele, mas a pergunta pode repetir-se mais tarde.",
		proceed: "Continuar",
		contact: "Se não conseguir entrar, escreva para",
	},
	{
		language: "ru",
		title:    "Минутку",
		why:      "Этот сайт защищён от роботов. Продолжите, и файл cookie откроет вам доступ.",
		noCookies: "Ваш браузер не сохранил файл cookie, открывающий доступ. " +
			"Можно продолжить без него, но позже вопрос может повториться.",
		proceed: "Продолжить",
		contact: "Если войти не удаётся, напишите:",
	},
	{
		language: "sv",
		title:    "Ett ögonblick",
		why:      "Den här webbplatsen stänger ute sökrobotar. Fortsätt, så släpper en kaka in dig.",
		noCookies: "Din webbläsare sparade inte kakan som släpper in dig. " +
			"Du kan fortsätta utan den, men kan få frågan igen senare.",
		proceed: "Fortsätt",
		contact: "Om du inte kommer in, kontakta",
	},
	{
		language: "tr",
		title:    "Bir dakika",
		why:      "Bu site tarama botlarını engelliyor. Devam edin; bir çerez girişinize izin verecek.",
		noCookies: "Tarayıcınız girişinize izin veren çerezi saklamadı. " +
			"Çerez olmadan devam edebilirsiniz, ancak daha sonra yeniden sorulabilir.",
		proceed: "Devam",
		contact: "Giremiyorsanız iletişim:",
	},
	{
		language: "uk",
		title:    "Хвилинку",
		why:      "Цей сайт захищено від роботів. Продовжте, і файл cookie відкриє вам доступ.",
		noCookies: "Ваш браузер не зберіг файл cookie, що відкриває доступ. " +
			"Можна продовжити без нього, але згодом запитання може повторитися.",
		proceed: "Продовжити",
		contact: "Якщо не вдається увійти, напишіть:",
	},
	{
		language:  "zh",
		title:     "请稍候",
		why:       "本站会拦截爬虫。请继续，Cookie 将允许您进入。",
		noCookies: "您的浏览器没有保存用于进入的 Cookie。您可以不用它继续，但稍后可能会再次询问。",
		proceed:   "继续",
		contact:   "如果无法进入，请联系",
	},
}
